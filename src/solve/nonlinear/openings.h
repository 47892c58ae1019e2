#pragma once

// Flow through the boundary. The velocity is the first field of a function by node. Everything is collective.

#include <optional>

#include "constraint/function_space.h"

namespace hangfem {

/// ∫ u·n over some faces, with n pointing out of the fluid.
double flow_rate(const FunctionSpace& space, std::span<const double> u, const FacetMask& facets);

/// The nodes on the rim of an inlet take the velocity of the wall around it, which would lose part of the given flow.
/// This scales the normal velocity at the other nodes of each inlet and outlet in `lifting`, so that all of it passes.
/// Returns the place of an opening that has too few other nodes for that, if there is one.
std::optional<Vec3> restore_flow_rates(const Physics& flow, const FunctionSpace& space, std::span<double> lifting);

}  // namespace hangfem
