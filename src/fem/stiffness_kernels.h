#pragma once

// Each kernel sets `out` to the product of `in` with the stiffness matrices of a batch's regions. All arrays have
// batch_width as their last index, and the buffers are those of `batch_buffers`.

#include "fem/lattice.h"

namespace hangfem {

template <class Real>
struct StiffnessKernels {
  using Kernel = void (*)(const Lattice& lattice, const Real* metric, const Real* in, Real* out);

  Kernel stencil;     ///< degree 1, with one metric, [term], for all cells of a region
  Kernel dense;       ///< any degree, with one metric: translates share a matrix
  Kernel quadrature;  ///< any degree, with the metric times the weight at each point: [cell][point][term]
};

/// Those for the widest vectors that this processor has.
template <class Real>
const StiffnessKernels<Real>& stiffness_kernels();

}  // namespace hangfem
