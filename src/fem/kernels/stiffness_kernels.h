#pragma once

// Each kernel sets `out` to the product of `in` with the matrices of a batch's regions, and may spoil `in`. All arrays
// have batch_width as their last index, and the buffers are those of `batch_buffers`. Each getter returns the kernels
// for the widest vectors that this processor has.

#include "fem/element/lattice.h"

namespace hangfem {

/// What couples the gradients at a point. The first two have kernels of their own.
enum class Law : std::uint8_t {
  diffusion,   ///< a ∇u·∇v + c u v
  elasticity,  ///< σ(u):∇v of an isotropic material
  general
};

template <class Real>
struct KernelData {
  const Real* values = nullptr;
  int terms = 0;
  int components = 1;
  Law law = Law::diffusion;
  bool same_in_all_cells = false;
  const Real* mirrored = nullptr;  ///< the values of the transposed matrix, if they are stored entries
};

template <class Real>
using Kernel = void (*)(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out);

/// These multiply by the entries of a matrix, for one component, and keep `in`.
template <class Real>
struct MatrixKernels {
  Kernel<Real> stencil;  ///< degree 1, with the same terms in all cells of a region
  Kernel<Real> dense;    ///< any degree, likewise: translates share a matrix
  Kernel<Real> stored;   ///< the values are the entries of the lattice's Pattern
};

template <class Real>
const MatrixKernels<Real>& matrix_kernels();

/// For tensor products with one diagonal metric: a few passes along the lines of the region.
template <class Real>
struct BoxKernels {
  Kernel<Real> multiply;
};
template <class Real>
const BoxKernels<Real>& box_kernels();

/// For any element and any number of components, with values [cell][point][term].
template <class Real>
struct PointKernels {
  Kernel<Real> multiply;
};
template <class Real>
const PointKernels<Real>& point_kernels();

}  // namespace hangfem
