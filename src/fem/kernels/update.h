#pragma once

namespace hangfem {

/// What becomes of a product p = A x. Kernels do this while p is in the cache, which saves a pass over memory.
template <class Real>
struct Update {
  enum class Kind {
    assign,    ///< y = p
    add,       ///< y += p
    residual,  ///< y = b − p
    relax      ///< y = keep·x + recall·y + step·D⁻¹(b − p); y is not read if `recall` is 0
  };

  Kind kind = Kind::assign;
  Real* y = nullptr;
  const Real* b = nullptr;
  const Real* x = nullptr;
  const Real* inverse_diagonal = nullptr;
  Real keep = 0;
  Real recall = 0;
  Real step = 0;
};

}  // namespace hangfem
