#pragma once

#include <memory>
#include <span>
#include <vector>

#include "base/sparse_rows.h"

namespace hangfem {

/// The couplings within a line or a plane, which are symmetric and positive definite.
using BlockMatrix = SparseRows<int>;

/// Factors one: as a band if that is narrow, as a line's is, and else by Eigen's sparse LDLᵀ.
class BlockSolver {
 public:
  explicit BlockSolver(const BlockMatrix& matrix);

  /// Replaces a right-hand side by the solution.
  void solve(std::span<double> values) const;
  /// The multiplications in that.
  [[nodiscard]] double work() const;

 private:
  struct SparseFactors;

  void factor_band(const BlockMatrix& matrix);
  void factor_sparse(const BlockMatrix& matrix);
  void substitute(double* x) const;

  std::shared_ptr<const SparseFactors> sparse_;
  std::vector<int> order_;  // the rows in the order of the band
  int band_ = 0;
  std::vector<double> factors_;  // LDLᵀ as [row][band + 1], with 1/D last
};

}  // namespace hangfem
