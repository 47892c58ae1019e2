#pragma once

#include "constraint/operator.h"

// A level in the `region` form: regions, and beside them perhaps aggregates. These only refer to the pieces, which
// must outlive them and their shells. Everything is collective.

namespace hangfem {

struct UnstructuredPart;

struct LevelOperator {
  const Operator* regions = nullptr;
  const UnstructuredPart* part = nullptr;

  /// On this rank.
  [[nodiscard]] int size() const;
  /// Passes Âx to `update`, whose y must not be x.
  template <class Real>
  void apply(const Real* x, const Update<Real>& update) const;
  /// As Operator::diagonal_for.
  template <class Real>
  void copy_diagonal(Real* diagonal) const;
  /// Estimates that of D⁻¹Â, with products in that precision.
  template <class Real>
  [[nodiscard]] double largest_eigenvalue() const;
  [[nodiscard]] OwnedMat shell() const;
  [[nodiscard]] OwnedMat assembled() const;

 private:
  [[nodiscard]] bool has_part() const;
};

struct LevelTransfer {
  const Transfer* regions = nullptr;
  const UnstructuredPart* coarse_part = nullptr;
  const UnstructuredPart* fine_part = nullptr;

  /// fine += Q̂ coarse
  template <class Real>
  void prolong_add(const Real* coarse, Real* fine) const;
  /// coarse = Q̂ᵀ fine
  template <class Real>
  void restrict_to(const Real* fine, Real* coarse) const;
  [[nodiscard]] OwnedMat assembled() const;
  [[nodiscard]] OwnedMat shell() const;
};

}  // namespace hangfem
