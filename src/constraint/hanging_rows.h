#pragma once

#include <span>
#include <vector>

#include "base/reals.h"
#include "constraint/family_trees.h"

namespace hangfem {

/// The rows of R̂ᵀ that belong to hanging nodes. A mesh has few different sets of weights, and nearby rows with the same
/// are consecutive. So a product reads no weights, and the processor foresees where each row ends.
class HangingRows {
 public:
  HangingRows() = default;
  /// The `families` are resolved, and sorted by weight. Puts the `hanging` nodes in the order of their rows here.
  HangingRows(const Families& families, std::vector<int>& hanging);

  /// Gives each ancestor the number that `numbers` has for it.
  void renumber(std::span<const int> numbers);
  [[nodiscard]] const Weights& matrix() const { return matrix_; }

  // A Value is a number or a Quad.
  /// hanging = matrix · skeleton
  template <class Value>
  void multiply(const Value* skeleton, Value* hanging) const;
  /// skeleton += matrixᵀ · hanging
  template <class Value>
  void add_transposed(const Value* hanging, Value* skeleton) const;

 private:
  struct Run {
    int rows = 0;
    int length = 0;
  };

  template <class Real, class Work>
  void for_each_run(const Work& work) const;

  Weights matrix_;
  std::vector<Run> runs_;  // of rows that have the same weights
  Reals run_weights_;      // those of one run after the other
};

}  // namespace hangfem
