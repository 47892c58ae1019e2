#pragma once

#include <optional>

#include "physics/boussinesq.h"
#include "solve/nonlinear/nonlinear_system.h"

namespace hangfem {

/// For a fluid with heat that is nearly at rest, the Rayleigh number as a multiple of the one at which this state turns
/// unstable and starts to convect. It is below 1, or negative, for a stable state. Nothing is returned for a fluid that
/// moves as fast as buoyancy would drive it. Collective.
std::optional<double> supercriticality(const Boussinesq& flow, const NonlinearSystem& system,
                                       const SystemSolution& solution);

}  // namespace hangfem
