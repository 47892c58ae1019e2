#include "mg/smoothers/noise.h"

namespace hangfem {

template <class Real>
void fill_with_noise(const DofMap& space, Real* entries) {
  const Nodes& nodes = space.nodes();
  const int components = space.components();
  const int owned = space.owned_nodes();
  int next_on_skeleton = nodes.interior_count();  // Its unknowns are numbered as this loop first reaches them.
  for (const Batch& batch : nodes.batches()) {
    const Lattice& lattice = *batch.lattice;
    for (int node = 0; node < lattice.node_count(); ++node) {
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        const int number = nodes.number(batch, lane, node);
        if (lattice.ordinal(node) < 0) {
          if (number != next_on_skeleton || number >= owned) continue;
          ++next_on_skeleton;
        }
        const Place place = batch.place(lane, node);
        std::uint64_t bits = hash(lattice.ordinal(node) >= 0 ? PointName::inside(place) : nodes.mesh().name(place));
        for (int c = 0; c < components; ++c, bits <<= 20U) {
          entries[number * components + c] = static_cast<Real>(0x1p-53 * static_cast<double>(bits >> 11U) - 0.5);
        }
      }
    }
  }
}

template void fill_with_noise(const DofMap&, float*);
template void fill_with_noise(const DofMap&, double*);

OwnedVec noise(const DofMap& space) {
  OwnedVec vector = make_vector(space.comm(), space.size());
  fill_with_noise(space, Writing(vector).data());
  return vector;
}

}  // namespace hangfem
