#include "fem/operator/stiffness.h"

#include <algorithm>
#include <cassert>

#include "base/log.h"
#include "fem/kernels/lane_kernels.h"

namespace hangfem {

namespace {

// The processor follows a longer array by itself.
template <class T>
void prefetch_start(std::span<const T> array) {
  constexpr std::size_t line = 64 / sizeof(T);
  for (std::size_t i = 0; i < std::min(array.size(), 36 * line); i += line) __builtin_prefetch(&array[i], 0, 2);
}

}  // namespace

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
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    for (const int single : {0, 1})
      multiply_adds_[single] += nodes.batches()[b].lanes() * blocks_[b].multiply_adds(single == 1);
  }
}

std::pair<double, double> Stiffness::coefficient_range() const {
  Range all;
  for (const auto& [stiffness, reaction, peclet] : ranges_) {
    all = {std::min(all.lowest, stiffness.lowest), std::max(all.highest, stiffness.highest)};
  }
  return {all.lowest, all.highest};
}

template <class Value>
void Stiffness::apply(std::span<const int> batches, const RealOf<Value>* x, const Value* skeleton,
                      const Update<RealOf<Value>>& update, Value* sums) const {
  using Real = RealOf<Value>;
  const LaneKernels<Real>& move = lane_kernels<Real>();
  for (const int b : batches) {
    if (b + 2 < std::ssize(blocks_)) {  // A batch of small regions takes less time than its data takes to arrive.
      prefetch_start(std::span(nodes_->batches()[b + 2].skeleton));
      prefetch_start(blocks_[b + 2].template values_read<Real>());
    }
    const Batch& batch = nodes_->batches()[b];
    const Lattice& lattice = *batch.lattice;
    const auto [in, out] = batch_buffers<Real>(lattice.node_count() * sizeof(Value) / sizeof(Real));
    if constexpr (std::is_same_v<Value, Real>) {
      move.load_interior(lattice.interior_runs(), batch.lanes(), x + batch.first_interior, in);
      move.gather(lattice.boundary_nodes(), batch.lanes(), batch.skeleton.data(), skeleton, in);
      blocks_[b].multiply(in, out);
      move.scatter_add(lattice.boundary_nodes(), batch.lanes(), batch.skeleton.data(), out, sums);
      move.update_interior(lattice.interior_runs(), batch.lanes(), out, update, batch.first_interior);
    } else {
      const int variant = nodes_->basis().components - 2;
      move.load_components[variant](batch, x, skeleton, out, in);
      blocks_[b].multiply(in, out);
      move.store_components[variant](batch, out, in, update, sums);
    }
  }
}

template void Stiffness::apply(std::span<const int>, const float*, const float*, const Update<float>&, float*) const;
template void Stiffness::apply(std::span<const int>, const double*, const double*, const Update<double>&,
                               double*) const;
template void Stiffness::apply(std::span<const int>, const float*, const Quad<float>*, const Update<float>&,
                               Quad<float>*) const;
template void Stiffness::apply(std::span<const int>, const double*, const Quad<double>*, const Update<double>&,
                               Quad<double>*) const;

void Stiffness::add_product(std::span<const double> u, bool subtracts, std::span<double> sum) const {
  assert(u.size() == nodes_->value_count() && sum.size() == u.size());
  const int components = nodes_->basis().components;
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    const Batch& batch = nodes_->batches()[b];
    const std::ptrdiff_t plane = std::ptrdiff_t{batch_width} * batch.lattice->node_count();
    const auto [in, out] = batch_buffers<double>(batch.lattice->node_count() * (components > 1 ? components + 1 : 1));
    for (int c = 0; c < components; ++c) nodes_->load(batch, nodes_->component(u, c), in + c * plane);
    blocks_[b].multiply(in, out);
    if (subtracts) std::transform(out, out + components * plane, out, std::negate());
    for (int c = 0; c < components; ++c) nodes_->add(batch, out + c * plane, nodes_->component(sum, c));
  }
  log_flops(2 * multiply_adds(false));
}

std::vector<double> Stiffness::multiply(std::span<const double> u) const {
  std::vector<double> product(u.size());
  add_product(u, false, product);
  for (int c = 0; c < nodes_->basis().components; ++c) {
    skeleton_terms_.multiply_add(nodes_->component(u, c).data() + nodes_->interior_count(),
                                 nodes_->component(std::span(product), c).data() + nodes_->interior_count(), c);
  }
  return product;
}

std::vector<double> Stiffness::residual_in_cells(std::span<const double> u, std::vector<double> f) const {
  add_product(u, true, f);
  return f;
}

std::vector<double> Stiffness::diagonal_in_cells() const {
  std::vector<double> result(nodes_->value_count());
  const int components = nodes_->basis().components;
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    const Batch& batch = nodes_->batches()[b];
    const std::ptrdiff_t plane = std::ptrdiff_t{batch_width} * batch.lattice->node_count();
    double* buffer = batch_buffers<double>(components * batch.lattice->node_count()).second;
    blocks_[b].diagonal(buffer);
    for (int c = 0; c < components; ++c)
      nodes_->add(batch, buffer + c * plane, nodes_->component(std::span(result), c));
  }
  return result;
}

std::vector<double> Stiffness::diagonal() const {
  std::vector<double> result = diagonal_in_cells();
  for (int c = 0; c < nodes_->basis().components; ++c) {
    const std::span<double> own = nodes_->component(std::span(result), c);
    const auto add = [&](std::span<const int> numbers, std::span<const double> matrix) {
      for (std::size_t i = 0; i < numbers.size(); ++i) own[numbers[i]] += matrix[i * numbers.size() + i];
    };
    skeleton_terms_.for_each_matrix(add, c);
  }
  return result;
}

void Stiffness::for_each_matrix(const MatrixVisitor& visit) const {
  std::vector<int> numbers;
  std::vector<double> matrices;
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    const Batch& batch = nodes_->batches()[b];
    for (const auto& [first, count] : batch.lattice->translates()) {
      for (int cell = first; cell < first + count; ++cell) {
        if (cell == first || !blocks_[b].repeats()) blocks_[b].cell_matrices(cell, matrices);
        const std::size_t size = matrices.size() / batch_width;
        for (int lane = 0; lane < batch.lanes(); ++lane) {
          nodes_->cell_numbers(batch, lane, cell, numbers);
          visit(numbers, std::span(matrices).subspan(lane * size, size));
        }
      }
    }
  }
  const std::size_t components = nodes_->basis().components;
  if (components == 1) return skeleton_terms_.for_each_matrix(visit);
  for (std::size_t c = 0; c < components; ++c) {
    const auto widen = [&](std::span<const int> node, std::span<const double> spring) {
      matrices.assign(components * components, 0);
      matrices[c * components + c] = spring.front();
      visit(node, matrices);
    };
    skeleton_terms_.for_each_matrix(widen, static_cast<int>(c));
  }
}

void Stiffness::for_each_pattern(const std::function<void(std::span<const int>)>& visit) const {
  nodes_->for_each_cell([&](const Cell&, const Element&, std::span<const int> numbers) { visit(numbers); });
  skeleton_terms_.for_each_matrix([&](std::span<const int> numbers, std::span<const double>) { visit(numbers); });
}

}  // namespace hangfem
