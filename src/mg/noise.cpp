#include "mg/noise.h"

namespace hangfem {

OwnedVec noise(const Space& space) {
  OwnedVec vector = space.vector();
  const Writing entries(vector);
  space.nodes().for_each_node([&](int number, const Place& place) {
    if (number >= space.owned_nodes()) return;
    std::uint64_t bits = hash(space.nodes().mesh().name(place));
    for (int c = 0; c < space.components(); ++c, bits <<= 20U) {
      entries[number * space.components() + c] = std::ldexp(static_cast<double>(bits), -64) - 0.5;
    }
  });
  return vector;
}

}  // namespace hangfem
