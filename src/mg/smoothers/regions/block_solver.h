#pragma once

#include <span>
#include <vector>

#include "mg/smoothers/regions/block_matrix.h"

namespace hangfem {

/// Solves for the unknowns of a line or a plane. A matrix with a narrow band, as a line has, is factored. Any other is
/// coarsened until it has one, and gets V-cycles. The coarsening is algebraic, since planes have any size, outline and
/// stretching. Either way the result is a fixed symmetric map.
class BlockSolver {
 public:
  explicit BlockSolver(BlockMatrix matrix);

  /// Replaces a right-hand side by the solution.
  void solve(std::span<double> values) const;
  /// The multiplications in that.
  [[nodiscard]] double work() const;

 private:
  struct Level {
    BlockMatrix matrix;
    BlockMatrix interpolation;
    std::vector<double> inverse_diagonal;
  };

  void factor(const BlockMatrix& matrix);
  void substitute(const double* b, double* x, double* scratch) const;
  void cycle(std::size_t level, const double* b, double* x, double* scratch) const;

  std::vector<Level> levels_;
  std::vector<int> order_;  // the rows of the coarsest matrix, in the order of the band
  int band_ = 0;
  std::vector<double> factors_;  // LDLᵀ as [row][band + 1], with 1/D last
};

}  // namespace hangfem
