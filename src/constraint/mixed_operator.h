#pragma once

#include <vector>

#include "constraint/function_space.h"
#include "fem/kernels/mixed_kernels.h"
#include "fem/kernels/update.h"

namespace hangfem {

/// Â of a form of several fields, without a matrix. It keeps the coefficients of the Jacobian at the quadrature points,
/// in single precision: Newton's method needs no more, and they are most of what a product reads.
class MixedOperator {
 public:
  /// What a batch keeps.
  struct Block {
    MixedJacobian jacobian;
    Array<float> coefficients;  ///< [cell][point][coefficient][lane]
    std::size_t cell_size = 0;

    /// Those of a cell. In double precision they are valid until the next call.
    template <class Real>
    [[nodiscard]] const Real* of(int cell) const;
  };

  /// Keeps a reference to `space`. Not collective.
  MixedOperator(const FunctionSpace& space, const Form& form);

  /// By batch.
  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  /// Passes Âx to `update`, whose y must not be x. Collective.
  template <class Real>
  void apply(const Real* x, std::span<const Frame> springs, const Update<Real>& update) const;

 private:
  const FunctionSpace* space_;
  std::vector<Block> blocks_;
};

}  // namespace hangfem
