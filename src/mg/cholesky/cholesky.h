#pragma once

#include <variant>

#include "base/petsc.h"
#include "base/reals.h"
#include "mg/cholesky/dissection.h"
#include "mg/cholesky/fronts.h"

namespace hangfem {

/// The multifrontal Cholesky factorisation of a sequential AIJ matrix that is positive definite and has both its
/// triangles. Nothing is collective.
class Cholesky {
 public:
  /// Orders the unknowns, and computes no factor yet.
  explicit Cholesky(Mat matrix, const Dissection& dissection = {});

  /// What `factor` takes.
  [[nodiscard]] double flops() const;
  [[nodiscard]] double entries() const;

  /// `matrix` has the pattern that was ordered, and is not needed afterwards. The factor is computed in double
  /// precision, and kept as Real. With floats a solve takes half the time, and is off by about 10⁻⁷ times the root of
  /// the condition number.
  template <class Real>
  void factor(Mat matrix);
  /// x = A⁻¹b
  void solve(Vec b, Vec x) const;

 private:
  Fronts fronts_;
  std::variant<Array<double>, Array<float>> factor_;
};

}  // namespace hangfem
