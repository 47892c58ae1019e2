#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/reals.h"
#include "constraint/family_trees.h"

namespace hangfem {

/// The rows of R̂ᵀ that belong to hanging nodes, which are the last of a skeleton. Products walk the family trees one
/// generation at a time, and touch the parents of a family once for all its children. Those have consecutive rows, and
/// so have nearby families of the same size, which lets the processor foresee where each ends.
class HangingRows {
 public:
  HangingRows() = default;
  /// Puts the `hanging` nodes in the order of their rows here.
  HangingRows(const FamilyTrees& families, std::vector<int>& hanging);

  /// Gives each parent the number that `numbers` has for it.
  void renumber(std::span<const int> numbers);
  /// For each row, the ancestors that do not hang, each once. These are the columns of Φ in the dissertation's Eq.
  /// 1.9. They are worked out when they are first asked for.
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
  /// Families of one generation.
  struct Run {
    std::array<int, 2> sizes{};  ///< the parents and the children of each
    int first_row = 0;
    int families = 0;
    std::size_t first_parent = 0;
  };

  template <class Work>
  void visit(const Run& run, const Work& work) const;
  template <class Value>
  void add_to_parents(const RealOf<Value>* all, Value* skeleton) const;

  int first_hanging_ = 0;
  std::vector<Run> runs_;  // the oldest first
  std::vector<int> parents_;
  std::vector<int> first_weights_;  // by row
  Reals weights_;
  mutable std::optional<SparseRows<int>> ancestors_;
};

}  // namespace hangfem
