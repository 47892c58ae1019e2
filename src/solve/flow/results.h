#pragma once

// What is reported of a flow. Everything is collective.

#include <vector>

#include "fem/estimator/error_norms.h"
#include "solve/flow/equations.h"

namespace hangfem {

/// What the walls of a solution exchange with the fluid. It comes from the residual, which converges faster than an
/// integral of the solution's gradient over the wall.
class WallFluxes {
 public:
  /// Keeps references to the equations and to `u`.
  WallFluxes(const FlowEquations& equations, const MixedFunction& u, const FlowCoefficients& coefficients);

  /// Of the fluid on the group, with as many components as the mesh has dimensions.
  [[nodiscard]] std::vector<double> force_on(const Group& group) const;
  /// The mean of ∂T/∂n, where n points out of the fluid.
  [[nodiscard]] double nusselt_number(const Group& group) const;

 private:
  [[nodiscard]] double total(const FacetMask& facets, int field, int component) const;

  const FlowEquations* equations_;
  const MixedFunction* u_;
  FlowCoefficients coefficients_;
  MixedFunction residual_;
};

/// All components at a place.
std::vector<double> values_at(const MixedSpace& space, const MixedFunction& u, const Place& place);

/// The norms of the error of a continuous field, all its components together.
ErrorNorms field_error(const MixedSpace& space, const MixedFunction& u, int field, const std::vector<Formula>& exact);

/// The L² norm of the error of the pressure, apart from a constant.
double pressure_error(const MixedSpace& space, const MixedFunction& u, const Formula& exact);

}  // namespace hangfem
