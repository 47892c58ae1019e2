#pragma once

#include <memory>
#include "base/petsc.h"
#include "mg/cholesky/dissection.h"

namespace hangfem {

class Cholesky;

/// A direct solver, shared by the ranks, whose cost is known before it is paid. It is our Cholesky factorisation where
/// that serves and is the faster, and otherwise MUMPS. Everything is collective.
class Factorisation {
 public:
  /// Orders the unknowns, and computes no factors yet.
  Factorisation(OwnedMat matrix, bool is_definite, const Dissection& dissection = {});

  [[nodiscard]] Mat matrix() const { return matrix_; }
  /// The operations that factoring takes. Infinite if the factors would not fit in memory, or need a MUMPS that PETSc
  /// lacks.
  [[nodiscard]] double flops() const { return flops_; }

  /// Computes the factors, and makes `pc` a PCSHELL that solves with them. This must outlive the use of `pc`.
  void attach(PC pc) const;

 private:
  void analyse(int ordering);

  OwnedMat matrix_;
  std::shared_ptr<Cholesky> own_;  // null if MUMPS has the `factors_`
  OwnedMat factors_;
  bool is_definite_;
  double flops_;
};

}  // namespace hangfem
