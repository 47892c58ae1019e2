#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/reals.h"
#include "constraint/family_trees.h"

namespace hangfem {

/// The rows of R̂ᵀ that belong to hanging nodes, which are the last of a skeleton. Products walk the family trees one
/// generation at a time, so a row has only the node's own parents. A mesh has few different sets of weights, and nearby
/// rows with the same are consecutive. So a product reads no weights, and the processor foresees where each row ends.
class HangingRows {
 public:
  HangingRows() = default;
  /// The parents in `families` are sorted by weight. Puts the `hanging` nodes in the order of their rows here.
  HangingRows(const FamilyTrees& families, std::vector<int>& hanging);

  /// Gives each parent the number that `numbers` has for it.
  void renumber(std::span<const int> numbers);
  /// For each row, the ancestors that do not hang. They are worked out when they are first asked for.
  [[nodiscard]] const SparseRows<int>& ancestors() const;

  // A Value is a number or a Quad.
  /// Sets the hanging nodes from the others.
  template <class Value>
  void multiply(Value* skeleton) const;
  /// Adds the hanging nodes to the others, and spoils them.
  template <class Value>
  void add_transposed(Value* skeleton) const;
  /// The same with the squares of the weights.
  void add_with_squares(double* skeleton) const;

 private:
  /// Rows that have the same weights.
  struct Run {
    int first = 0;
    int end = 0;
    int length = 0;
    std::size_t first_parent = 0;
    std::size_t first_weight = 0;
  };

  void add_runs(const FamilyTrees& families, std::span<int> nodes);
  template <class Real, class Work>
  void visit(const Run& run, const Work& work) const;

  int first_hanging_ = 0;
  int row_count_ = 0;
  std::vector<Run> runs_;  // parents before their children
  std::vector<int> parents_;
  Reals weights_;
  mutable std::optional<SparseRows<int>> ancestors_;
};

}  // namespace hangfem
