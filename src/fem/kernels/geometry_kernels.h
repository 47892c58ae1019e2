#pragma once

// From the Jacobians of a batch to the terms that the point kernels take. All arrays have batch_width as their last
// index. In two dimensions, the third column of a Jacobian is the unit normal.

#include <span>

#include "fem/element/quadrature.h"
#include "fem/kernels/stiffness_kernels.h"

namespace hangfem {

/// A view of the Jacobians at some points. An affine map has one for all, and so no step between points.
struct Jacobians {
  const double* entries = nullptr;
  int dimension = 0;
  std::ptrdiff_t coordinate_step = 0;
  std::ptrdiff_t axis_step = 0;
  std::ptrdiff_t point_step = 0;
};

/// A view of the materials at those points, likewise.
struct MaterialPoints {
  Law law = Law::diffusion;
  int terms = 0;
  const double* stiffness = nullptr;
  const double* second = nullptr;  ///< the reaction, or λ/μ
  std::ptrdiff_t point_step = 0;
};

/// The Jacobian of a quadratic tetrahedron is linear. A region of one material stores that of its first cell,
/// as [constant, then slope along each axis][axis][coordinate], and then the two numbers of its material.
constexpr int mapped_values = 38;

template <class Real>
struct GeometryKernels {
  /// Sets `frames`, [point][10], to the rows of J⁻¹ and then |det J|.
  void (*invert)(const Jacobians& jacobians, std::size_t count, double* frames);
  /// Sets `terms`, [point][term], for the weights of a rule.
  void (*terms)(const Jacobians& jacobians, const MaterialPoints& materials, std::span<const QuadraturePoint> rule,
                double* terms);
  /// The same in a cell of a lattice, from a block whose layout is mapped or scaled.
  void (*formed_terms)(const Lattice& lattice, int cell, const KernelData<Real>& data,
                       std::span<const QuadraturePoint> rule, Real* terms);
  /// Sets `mean`, [term], to the metric of diffusion for a weight of 1. Returns the greatest share by which it differs
  /// from that of a point, in any direction.
  double (*mean_metric)(int dimension, std::span<const QuadraturePoint> rule, const double* terms, double* mean);
};

template <class Real>
const GeometryKernels<Real>& geometry_kernels();

}  // namespace hangfem
