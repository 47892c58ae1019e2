#pragma once

// A small ‖b − Âx‖ says little if Â is badly scaled: the stiffest rows fill the norm, and rounding in them acts as a
// source that the residual does not show. These two measures are each relative to the solution itself.

#include <span>

#include "mg/linear_solver.h"

namespace hangfem {

struct ResidualCheck {
  OwnedVec residual;  ///< b − Âx; null if both measures are good enough
  double norm = 0;    ///< of that, in any case
  /// The largest change that a step of Jacobi's method would make, as a share of the largest value.
  double scaled_residual = 0;
  /// What the fluxes or forces leave of the sources, as a share of all that passes through the body.
  double imbalance = 0;
  /// As much of that as rounding can explain.
  double rounding = 0;
  /// The norm of a residual that would change the solution by as much as its own size, in the softest rows.
  double residual_scale = 0;
};

/// A Robin term is a penalty where α u is this many times the flux. That flux is then better found from the residual,
/// as on a Dirichlet face, than as a difference that rounding spoils.
constexpr double penalty_ratio = 1e5;

/// The terms of a problem by node.
struct NodalData {
  std::vector<double> sources;                 ///< [component][node]
  std::span<const std::vector<double>> loads;  ///< on faces, [component][node of the skeleton], or empty for none
  std::vector<double> absorption;              ///< ∫ c φ, or empty
};

/// `u` is the solution by node, with its Dirichlet data. A measure that is sure to be below `good_enough` may be given
/// as a bound. Collective.
ResidualCheck check_residual(const LinearSolver& solver, std::span<const double> u, NodalData data, double good_enough);

}  // namespace hangfem
