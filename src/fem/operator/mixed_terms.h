#pragma once

// The weak form of a MixedPhysics and its linearisation, batch by batch. Nothing here communicates. Where the physics
// is stabilised, a source that is not finite throws an InputError.

#include <functional>
#include <span>

#include "fem/operator/mixed_batch.h"

namespace hangfem {

/// Adds ∫ terms(u)·(∇φ, φ) to `residual`. Both are by node. With a `rate`, it adds ∫ ∂u/∂t·φ too.
void add_terms(const MixedBatch& batch, const Physics& physics, std::span<const double> u, double ease,
               std::span<double> residual, std::span<const double> rate = {});

/// Adds ∫ φ of one component over the trees that are `wanted` to `integrals`, which are by node.
void add_integrals(const MixedBatch& batch, int component, const std::function<bool(int tree)>& wanted,
                   std::span<double> integrals);

/// Integrals of one component u.
struct Subscales {
  double volume = 0;
  double sum = 0;
  double squares = 0;
  double unresolved = 0;  ///< of the square of τR, which estimates the part of u that convection hides from the mesh
};

/// Adds to those of each component of the state.
void add_subscales(const MixedBatch& batch, const Form& form, std::span<Subscales> sums);

/// Receives a cell's coefficients, [point][coefficient][lane].
using CoefficientVisitor = std::function<void(int cell, const MixedJacobian& jacobian, std::span<const double> values)>;
/// Linearises the form in each cell in turn, which all have the same MixedJacobian. `visit` may not use
/// `batch_buffers`.
void linearise(const MixedBatch& batch, const Form& form, const CoefficientVisitor& visit);

/// The mean of the blocks that couple each of some components with itself, as the Jacobian of a single component.
MixedJacobian mean_of_components(const MixedJacobian& jacobian, int first, int count);

/// Sets `columns`, [column][row][lane], to `count` columns of the matrices of a cell that has a lone layout.
template <class Real>
void probe(const MixedCell<Real>& cell, const MixedJacobian& jacobian, const Real* coefficients, std::ptrdiff_t first,
           std::ptrdiff_t count, Array<Real>& columns);

}  // namespace hangfem
