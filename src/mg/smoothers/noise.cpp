#include "mg/smoothers/noise.h"

namespace hangfem {

template <class Real>
void fill_with_noise(const DofMap& space, Real* entries) {
  const Nodes& nodes = space.nodes();
  const int components = space.components();
  const auto set = [&](int node, std::uint32_t bits) {
    for (int c = 0; c < components; ++c, bits <<= 10U)
      entries[node * components + c] = static_cast<Real>(0x1p-32 * bits - 0.5);
  };
  for (const Batch& batch : nodes.batches()) {
    for (int node = 0; node < batch.lattice->node_count(); ++node) {
      for (int lane = 0; lane < batch.lanes() && batch.lattice->ordinal(node) >= 0; ++lane)
        set(nodes.number(batch, lane, node), hash(PointName::inside(batch.place(lane, node))) >> 32U);
    }
  }
  for (int node = nodes.interior_count(); const std::uint32_t bits : space.owned_hashes()) set(node++, bits);
}

template void fill_with_noise(const DofMap&, float*);
template void fill_with_noise(const DofMap&, double*);

OwnedVec noise(const DofMap& space) {
  OwnedVec vector = make_vector(space.comm(), space.size());
  fill_with_noise(space, Writing(vector).data());
  return vector;
}

}  // namespace hangfem
