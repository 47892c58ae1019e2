#include "fem/operator/mass.h"

#include <algorithm>

#include "fem/kernels/lane_kernels.h"
#include "fem/operator/block_sampling.h"

namespace hangfem {
namespace {

// A scalar with no terms but the rate.
class Inertia : public Physics {
 public:
  explicit Inertia(const CellFormula& m) {
    law = Law::diffusion;
    is_linear = is_definite = true;
    equations.resize(1);
    capacity = m;
  }

  void terms(const Site& /*site*/, const PointState& /*u*/, PointTerms& terms) const override { terms[0] = {}; }
  bool materials(const Batch& /*batch*/, int /*cell*/, const Positions& /*positions*/,
                 Materials& result) const override {
    std::ranges::fill(result.stiffness, 0);
    std::ranges::fill(result.second, 0);
    return true;
  }
  [[nodiscard]] bool is_constant_in(int /*tree*/) const override { return true; }
};

}  // namespace

Mass::Mass(const Nodes& nodes, const CellFormula& capacity) : nodes_(&nodes) {
  const Inertia physics(capacity);
  Form form(physics);
  form.shift = 1;
  std::vector<MaterialRange> ranges(nodes.mesh().tree_count());
  for (const Batch& batch : nodes.batches()) blocks_.push_back(sample_block(nodes, batch, form, ranges));
}

std::vector<double> Mass::multiply(std::span<const double> u) const {
  std::vector<double> product(u.size());
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    const Batch& batch = nodes_->batches()[b];
    const auto [in, out] = batch_buffers<double>(batch.lattice->node_count());
    for (int c = 0; c < nodes_->basis().components; ++c) {
      nodes_->load(batch, nodes_->component(u, c), in);
      blocks_[b].multiply(in, out);
      nodes_->add(batch, out, nodes_->component(std::span(product), c));
    }
  }
  return product;
}

}  // namespace hangfem
