#pragma once

#include <vector>

#include "constraint/space.h"
#include "fem/stiffness.h"

namespace hangfem {

/// Â = R̂ A R̂ᵀ, which stores no matrix and can be had in two forms on the same vectors. Everything is collective.
class ConstrainedOperator {
 public:
  /// Keeps a reference to `space`. Throws an InputError where the coefficient is not positive.
  ConstrainedOperator(const Space& space, const Formula& coefficient);

  [[nodiscard]] const Space& space() const { return *space_; }
  [[nodiscard]] const Stiffness& stiffness() const { return stiffness_; }

  /// Passes Âx to `update`, whose y must not be x.
  template <class Real>
  void apply(const Real* x, const Update<Real>& update) const;
  [[nodiscard]] const std::vector<double>& diagonal() const;

  /// The `region` form, a MATSHELL that refers to this object.
  [[nodiscard]] OwnedMat shell() const;
  /// The `assembled` form, an AIJ matrix.
  [[nodiscard]] OwnedMat assembled() const;

 private:
  [[nodiscard]] std::vector<double> compute_diagonal() const;

  const Space* space_;
  Stiffness stiffness_;
  Scratch skeletons_;
  mutable std::optional<std::vector<double>> diagonal_;
};

}  // namespace hangfem
