#pragma once

#include <optional>

#include "solve/flow/continuation.h"

namespace hangfem {

/// For a fluid with heat that is nearly at rest, the Rayleigh number as a multiple of the one at which this state turns
/// unstable and starts to convect. It is below 1, or negative, for a stable state. Nothing is returned for a fluid that
/// moves as fast as buoyancy would drive it. Collective.
std::optional<double> supercriticality(const FlowLevels& levels, const FlowSolution& solution);

}  // namespace hangfem
