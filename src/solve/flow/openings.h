#pragma once

// Flow through the boundary. Everything is collective.

#include <optional>

#include "physics/flow.h"

namespace hangfem {

/// ∫ u·n over some faces, with n pointing out of the fluid.
double flow_rate(const MixedSpace& space, const MixedFunction& u, const FacetMask& facets);

/// The nodes on the rim of an inlet take the velocity of the wall around it, which would lose part of the given flow.
/// This scales the normal velocity at the other nodes of each inlet and outlet in `lifting`, so that all of it passes.
/// Returns the place of an opening that has too few other nodes for that, if there is one.
std::optional<Vec3> restore_flow_rates(const Flow& flow, const MixedSpace& space, MixedFunction& lifting);

}  // namespace hangfem
