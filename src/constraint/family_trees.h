#pragma once

#include <span>
#include <vector>

#include "base/sparse_rows.h"

namespace hangfem {

/// A hanging node takes a weighted sum of the values of its parents.
class FamilyTrees {
 public:
  explicit FamilyTrees(int node_count = 0, std::size_t expected_parents = 0);

  /// Adds to the parents of the node that `end_family` will name. They may be beyond the count of nodes so far.
  void add(int parent, double weight) { rows_.add(parent, weight); }
  void end_family(int child);

  [[nodiscard]] bool hangs(int node) const { return node < std::ssize(row_of_) && row_of_[node] >= 0; }
  /// Of a node that hangs.
  [[nodiscard]] std::span<const int> parents(int node) const { return row(rows_.columns, node); }
  [[nodiscard]] std::span<const double> weights(int node) const { return row(rows_.values, node); }
  [[nodiscard]] std::size_t parent_count() const { return rows_.columns.size(); }

  /// Reorders all `hanging` nodes, and returns the stretches of them whose parents are in earlier ones or do not hang.
  [[nodiscard]] std::vector<std::span<int>> sort_by_generation(std::span<int> hanging) const;
  /// Follows the family trees down to ancestors that do not hang, and makes those the parents, each once. These are the
  /// columns of Φ in the dissertation's Eq. 1.9. The parents of a node must be those of one cell, which keeps out its
  /// "uncles".
  void resolve();

 private:
  template <class T>
  [[nodiscard]] std::span<const T> row(const std::vector<T>& all, int node) const {
    return {all.data() + rows_.starts[row_of_[node]], all.data() + rows_.starts[row_of_[node] + 1]};
  }

  std::vector<int> row_of_;
  SparseRows<int> rows_;
};

}  // namespace hangfem
