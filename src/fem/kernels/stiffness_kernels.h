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

/// The layout of a block's values, whose last index is always the lane.
enum class Layout : std::uint8_t {
  uniform,        ///< [component][component][term of stiffness_tables.h], for all cells of a region
  box,            ///< the same with a diagonal metric, on tensor-product elements
  stored,         ///< [term][component][component][entry of the lattice's Pattern]; a second term is the transpose
  points,         ///< [cell][point][term of the law]
  shared_points,  ///< [point][term of the law], for all cells of a region
  affine,         ///< [term of the law], for a weight of 1 and the axes of the region; without a mass term
  cell_means,     ///< [cell][term of diffusion], for a weight of 1 and the axes of the cell; without a mass term
  scaled,  ///< the affine terms of diffusion with a coefficient of 1, and then its weighted values, [cell][point]
  mapped   ///< the `mapped_values`, from which the terms at points are formed for each product
};

template <class Real>
struct KernelData {
  const Real* values = nullptr;
  int terms = 0;
  int components = 1;
  Law law = Law::diffusion;
  Layout layout = Layout::points;
  const Real* mirrored = nullptr;  ///< the values of the transposed matrix, if they are stored entries
  const Real* factors = nullptr;   ///< of the dense kernel, [cell], if any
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

/// For tensor products with one diagonal metric: a few passes along the lines of the region, or an even stencil.
template <class Real>
struct BoxKernels {
  Kernel<Real> multiply;
};
template <class Real>
const BoxKernels<Real>& box_kernels();

/// For elements so small that a cell's whole product is best written out, with no pass through the points.
template <class Real>
struct CellKernels {
  Kernel<Real> multiply;
  /// Sets the lower triangle of such a simplex's matrix from the terms of diffusion, [point][term].
  void (*simplex_matrix)(const Element& element, const double* terms, double* triangle);
};
template <class Real>
const CellKernels<Real>& cell_kernels();
/// They are for boxes of degree 1 that are scaled, and for simplices of degree 2 with one set of terms in each cell.
/// Neither may have a term for the values.
bool has_cell_kernel(const Element& element, Law law, Layout layout, int terms);

/// How many of the derivatives along each axis and the value a law takes of each component.
int point_slots(Law law, int terms, int dimension);
/// Those that the point kernel uses. In an affine layout, those of the other translates follow.
const struct PointTables& kernel_tables(const Lattice& lattice, Layout layout, int slots, bool is_single);

/// For any element and any number of components, with terms at points. In single precision, which
/// only a preconditioner uses, a mapped cell gets the shorter rule of an affine one.
template <class Real>
struct PointKernels {
  Kernel<Real> multiply;
};
template <class Real>
const PointKernels<Real>& point_kernels();

}  // namespace hangfem
