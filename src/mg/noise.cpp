#include "mg/noise.h"

namespace hangfem {

OwnedVec noise(const Space& space) {
  OwnedVec vector = space.vector();
  const Writing entries(vector);
  space.nodes().for_each_node([&](int number, const Place& place) {
    if (number >= space.size()) return;
    entries[number] = std::ldexp(static_cast<double>(hash(space.nodes().mesh().name(place))), -64) - 0.5;
  });
  return vector;
}

}  // namespace hangfem
