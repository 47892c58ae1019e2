#pragma once

#include <memory>
#include "base/petsc.h"

namespace hangfem {

/// A direct solver, shared by the ranks, whose cost is known before it is paid. Everything is collective.
class Factorisation {
 public:
  /// Orders the unknowns, and computes no factors yet.
  Factorisation(OwnedMat matrix, bool is_definite);

  [[nodiscard]] Mat matrix() const { return matrix_; }
  /// The operations that factoring takes. Infinite if the factors would not fit in memory, or PETSc lacks MUMPS.
  [[nodiscard]] double flops() const { return flops_; }

  /// Computes the factors, and makes `pc` a PCSHELL that solves with them. This must outlive the use of `pc`.
  void attach(PC pc) const;

 private:
  void analyse(int ordering);

  OwnedMat matrix_;
  OwnedMat factors_;
  bool is_definite_;
  double flops_;
};

}  // namespace hangfem
