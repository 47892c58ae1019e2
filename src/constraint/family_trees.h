#pragma once

#include <span>
#include <vector>

#include "base/sparse_rows.h"

namespace hangfem {

/// A hanging node takes a weighted sum of the values of its parents.
class Families {
 public:
  explicit Families(int node_count = 0, std::size_t expected_parents = 0);

  /// Adds to the parents of the node that `end_family` will name. They may be beyond the count of nodes so far.
  void add(int parent, double weight) { rows_.add(parent, weight); }
  void end_family(int child);

  [[nodiscard]] bool hangs(int node) const { return node < std::ssize(row_of_) && row_of_[node] >= 0; }
  /// Of a node that hangs.
  [[nodiscard]] std::span<const int> parents(int node) const { return row(rows_.columns, node); }
  [[nodiscard]] std::span<const double> weights(int node) const { return row(rows_.values, node); }

  /// Follows the family trees down to ancestors that do not hang, and makes those the parents, each once. They are
  /// sorted by weight if the parents were. These are the columns of Φ in the dissertation's Eq. 1.9. The parents of a
  /// node must be those of one cell, which keeps out its "uncles".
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
