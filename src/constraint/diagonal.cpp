#include "constraint/diagonal.h"

#include <algorithm>

#include "base/log.h"

namespace hangfem {
namespace {

// Where a cell has hanging nodes, an unknown's function is a sum over several of its nodes. This adds the terms that
// A's own diagonal lacks.
class CrossTerms {
 public:
  explicit CrossTerms(const DofMap& dofs) : dofs_(dofs), last_shares_(dofs.nodes().skeleton_count(), -1) {}

  // `numbers` count in the skeleton, and are negative for other nodes. The entries of the matrix are `step` apart.
  void add(std::span<const int> numbers, const double* matrix, std::size_t step, double* diagonal) {
    const std::size_t n = numbers.size();
    // Of a node with those before it that have the same ancestor.
    const auto couplings = [&](std::size_t i, int ancestor) {
      double sum = 0;
      for (int k = last_shares_[ancestor]; k >= 0; k = shares_[k].before) {
        const std::size_t j = shares_[k].node;
        sum += shares_[k].weight * (matrix[(i * n + j) * step] + matrix[(j * n + i) * step]);
      }
      return sum;
    };
    for (std::size_t i = 0; i < n; ++i) {
      if (numbers[i] < first_hanging_) continue;
      for_each_entry(dofs_.ancestors(), numbers[i] - first_hanging_, [&](int ancestor, double weight) {
        diagonal[ancestor] += weight * (couplings(i, ancestor) + weight * matrix[i * (n + 1) * step]);
        const int before = std::exchange(last_shares_[ancestor], static_cast<int>(shares_.size()));
        shares_.push_back({weight, i, ancestor, before});
      });
    }
    for (std::size_t i = 0; i < n; ++i) {
      if (numbers[i] >= 0 && last_shares_[numbers[i]] >= 0) diagonal[numbers[i]] += couplings(i, numbers[i]);
    }
    for (const Share& share : shares_) last_shares_[share.ancestor] = -1;
    shares_.clear();
  }

  void add(const Batch& batch, const Block& block, std::span<double> by_node) {
    const Nodes& nodes = dofs_.nodes();
    const Lattice& lattice = *batch.lattice;
    const std::size_t n = lattice.element().node_count();
    entries_.resize(dofs_.components() * n * n * batch_width);
    for (const auto& [first, count] : lattice.translates()) {
      bool is_known = false;
      for (int cell = first; cell < first + count; ++cell, is_known = is_known && block.repeats()) {
        for (unsigned lanes = hanging_lanes(batch, cell); lanes != 0; lanes &= lanes - 1) {
          if (!std::exchange(is_known, true)) block.own_matrices(cell, entries_.data());
          const int lane = std::countr_zero(lanes);
          nodes.cell_numbers(batch, lane, cell, numbers_);
          for (int& number : numbers_) number -= nodes.interior_count();
          for (int c = 0; c < dofs_.components(); ++c) {
            add(numbers_, &entries_[c * n * n * batch_width + lane], batch_width,
                nodes.component(by_node, c).data() + nodes.interior_count());
          }
        }
      }
    }
  }

 private:
  [[nodiscard]] unsigned hanging_lanes(const Batch& batch, int cell) const {
    unsigned lanes = 0;
    for (const int node : batch.lattice->cell_nodes(cell)) {
      const int row = -1 - batch.lattice->ordinal(node);
      for (int lane = 0; row >= 0 && lane < batch.lanes(); ++lane) {
        lanes |= static_cast<unsigned>(batch.skeleton[row * batch.lanes() + lane] >= first_hanging_) << lane;
      }
    }
    return lanes;
  }

  // What a hanging node of the cell takes from an ancestor.
  struct Share {
    double weight = 0;
    std::size_t node = 0;
    int ancestor = 0;
    int before = -1;  // the last with the same ancestor
  };

  const DofMap& dofs_;
  int first_hanging_ = dofs_.first_hanging_node() - dofs_.nodes().interior_count();
  std::vector<int> last_shares_;  // by node of the skeleton, or −1
  std::vector<Share> shares_;
  std::vector<int> numbers_;
  Array<double> entries_;
};

void add_cross_terms(const Stiffness& stiffness, const DofMap& dofs, std::span<double> by_node) {
  const Nodes& nodes = dofs.nodes();
  CrossTerms terms(dofs);
  const int first_hanging = dofs.first_hanging_node() - nodes.interior_count();
  for (std::size_t b = 0; b < nodes.batches().size(); ++b) {
    if (std::ranges::max(nodes.batches()[b].skeleton) >= first_hanging)
      terms.add(nodes.batches()[b], stiffness.blocks()[b], by_node);
  }
  std::vector<int> in_skeleton;
  for (int c = 0; c < dofs.components(); ++c) {
    const auto add = [&](std::span<const int> numbers, std::span<const double> matrix) {
      in_skeleton.clear();
      for (const int number : numbers) in_skeleton.push_back(number - nodes.interior_count());
      terms.add(in_skeleton, matrix.data(), 1, nodes.component(by_node, c).data() + nodes.interior_count());
    };
    stiffness.skeleton_terms().for_each_matrix(add, c);
  }
}

}  // namespace

std::vector<double> constrained_diagonal(const Stiffness& stiffness, const DofMap& dofs, Diagonal kind) {
  const LogScope scope("RegionDiagonal");
  std::vector<double> by_node = stiffness.diagonal();
  if (kind == Diagonal::exact && dofs.ancestors().row_count() > 0) add_cross_terms(stiffness, dofs, by_node);
  const Nodes& nodes = dofs.nodes();
  const int components = dofs.components();
  std::vector<double> result(components > 1 ? dofs.size() : 0);
  for (int c = 0; c < components; ++c) {
    double* own = nodes.component(std::span(by_node), c).data();
    if (kind == Diagonal::rough) dofs.hanging_rows().add_with_squares(own + nodes.interior_count());
    dofs.add_ghosts_to_owners(own + nodes.interior_count());
    if (components > 1) put_component(own, components, c, dofs.owned_nodes(), result.data());
  }
  if (components == 1) result = std::move(by_node);
  result.resize(dofs.size());
  return result;
}

}  // namespace hangfem
