#pragma once

// Ends a file of kernels that Highway compiles for each instruction set. It defines `getter`, which returns the
// Kernels<Real> that the file's `both_precisions` has for the widest vectors of this processor.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names
#define HANGFEM_DISPATCH(Kernels, getter)                                           \
  HWY_EXPORT(both_precisions);                                                      \
  template <class Real>                                                             \
  const Kernels<Real>& getter() {                                                   \
    return std::get<const Kernels<Real>&>(HWY_DYNAMIC_DISPATCH(both_precisions)()); \
  }                                                                                 \
  template const Kernels<float>& getter();                                          \
  template const Kernels<double>& getter()
// NOLINTEND(bugprone-macro-parentheses)
