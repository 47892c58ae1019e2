#include "fem/operator/stiffness.h"

#include <algorithm>
#include <cassert>

#include "base/log.h"
#include "fem/kernels/lane_kernels.h"

namespace hangfem {

Stiffness::Stiffness(const Nodes& nodes, const Form& form, std::optional<std::vector<Block>> blocks,
                     std::optional<FacetMatrices> robin)
    : nodes_(&nodes), skeleton_terms_(nodes, robin ? std::move(*robin) : robin_matrices(nodes, form), form.anchors) {
  if (blocks) {
    blocks_ = std::move(*blocks);
  } else {
    ranges_.resize(nodes.mesh().tree_count());
    for (const Batch& batch : nodes.batches()) {
      blocks_.push_back(sample_block(nodes, batch, form, ranges_));
    }
  }
  for (std::size_t b = 0; b < blocks_.size(); ++b)
    multiply_adds_ += nodes.batches()[b].lanes() * blocks_[b].multiply_adds();
}

std::pair<double, double> Stiffness::coefficient_range() const {
  Range all;
  for (const auto& [stiffness, reaction, peclet] : ranges_) {
    all = {std::min(all.lowest, stiffness.lowest), std::max(all.highest, stiffness.highest)};
  }
  return {all.lowest, all.highest};
}

template <class Real>
void Stiffness::apply(const Real* interior, const Real* skeleton, const Update<Real>& update,
                      Real* skeleton_sum) const {
  apply_blocks(interior, skeleton, update, skeleton_sum);
  skeleton_terms_.multiply_add(skeleton, skeleton_sum);
}

template <class Real>
void Stiffness::apply_blocks(const Real* interior, const Real* skeleton, const Update<Real>& update,
                             Real* skeleton_sum) const {
  const LaneKernels<Real>& move = lane_kernels<Real>();
  const int components = nodes_->basis().components;
  const int count = nodes_->count();
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    const Batch& batch = nodes_->batches()[b];
    const Lattice& lattice = *batch.lattice;
    const int plane = lattice.node_count() * batch_width;
    const auto [in, out] = batch_buffers<Real>(lattice.node_count() * (components > 1 ? components + 1 : 1));
    for (int c = 0; c < components; ++c) {
      move.load_interior(lattice.interior_runs(), batch.lanes(), interior + c * count + batch.first_interior,
                         in + c * plane);
      move.gather(lattice.boundary_nodes(), batch.lanes(), batch.skeleton.data(), skeleton + c * count, in + c * plane);
    }
    blocks_[b].multiply(in, out);
    for (int c = 0; c < components; ++c) {
      move.scatter_add(lattice.boundary_nodes(), batch.lanes(), batch.skeleton.data(), out + c * plane,
                       skeleton_sum + c * count);
      move.update_interior(lattice.interior_runs(), batch.lanes(), out + c * plane, update,
                           c * count + batch.first_interior);
    }
  }
  log_flops(2 * multiply_adds_);
}

template void Stiffness::apply(const float*, const float*, const Update<float>&, float*) const;
template void Stiffness::apply(const double*, const double*, const Update<double>&, double*) const;

std::vector<double> Stiffness::multiply(std::span<const double> u) const {
  assert(std::cmp_equal(u.size(), nodes_->value_count()));
  const int interior = nodes_->interior_count();
  std::vector<double> product(u.size());
  apply<double>(u.data(), u.data() + interior, {.y = product.data()}, product.data() + interior);
  return product;
}

std::vector<double> Stiffness::residual_in_cells(std::span<const double> u, std::vector<double> f) const {
  const int interior = nodes_->interior_count();
  // The products on the skeleton can only be added.
  const auto negate_skeleton = [&] {
    for (int c = 0; c < nodes_->basis().components; ++c) {
      for (double& entry : nodes_->component(std::span(f), c).subspan(interior)) entry = -entry;
    }
  };
  negate_skeleton();
  apply_blocks<double>(u.data(), u.data() + interior,
                       {.kind = Update<double>::Kind::residual, .y = f.data(), .b = f.data()}, f.data() + interior);
  negate_skeleton();
  return f;
}

std::vector<double> Stiffness::diagonal() const {
  std::vector<double> result(nodes_->value_count());
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    const Batch& batch = nodes_->batches()[b];
    double* buffer = batch_buffers<double>(batch.lattice->node_count()).second;
    for (int c = 0; c < nodes_->basis().components; ++c) {
      blocks_[b].diagonal(c, buffer);
      nodes_->add(batch, buffer, nodes_->component(std::span(result), c));
    }
  }
  skeleton_terms_.for_each_matrix([&](std::span<const int> numbers, std::span<const double> matrix) {
    for (std::size_t i = 0; i < numbers.size(); ++i) result[numbers[i]] += matrix[i * numbers.size() + i];
  });
  return result;
}

void Stiffness::for_each_matrix(int lowest, const MatrixVisitor& visit) const {
  for (std::size_t b = 0; b < blocks_.size(); ++b) visit_cells(b, lowest, visit);
  skeleton_terms_.for_each_matrix([&](std::span<const int> numbers, std::span<const double> matrix) {
    if (*std::max_element(numbers.begin(), numbers.end()) >= lowest) visit(numbers, matrix);
  });
}

void Stiffness::visit_cells(std::size_t b, int lowest, const MatrixVisitor& visit) const {
  const Batch& batch = nodes_->batches()[b];
  // A region's highest number is on its boundary.
  std::array<bool, batch_width> wanted{};
  for (std::size_t i = 0; i < batch.skeleton.size(); ++i) {
    if (nodes_->interior_count() + batch.skeleton[i] >= lowest) wanted[i % batch.lanes()] = true;
  }
  std::vector<int> numbers;
  std::vector<double> matrices;
  for (const auto& [first, count] : batch.lattice->translates()) {
    bool known = false;
    for (int cell = first; cell < first + count; ++cell, known = known && blocks_[b].repeats()) {
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        if (!wanted[lane]) continue;
        nodes_->cell_numbers(batch, lane, cell, numbers);
        if (*std::max_element(numbers.begin(), numbers.end()) < lowest) continue;
        if (!std::exchange(known, true)) blocks_[b].cell_matrices(cell, matrices);
        const std::size_t size = matrices.size() / batch_width;
        visit(numbers, std::span(matrices).subspan(lane * size, size));
      }
    }
  }
}

}  // namespace hangfem
