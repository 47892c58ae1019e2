#pragma once

// A flow with all its fields on one set of nodes, as the output, the error estimator and a Snapshot take it.
// It is laid out [field][node]: the velocity's components, the temperature if there is one, and the pressure.

#include <span>
#include <vector>

#include "fem/dofs/nodal_field.h"
#include "fem/estimator/estimator.h"
#include "physics/flow_cells.h"

namespace hangfem {

/// Those of the field of the highest degree, which hold the others exactly.
const Nodes& flow_nodes(const MixedSpace& space);

/// Where the pressure jumps, a node gets the mean of its cells. Collective.
std::vector<double> nodal_flow(const MixedSpace& space, const MixedFunction& u);

/// Views of a nodal flow: the temperature if there is one, the velocity, and the pressure.
std::vector<NodalField> flow_fields(const MixedSpace& space, std::span<const double> nodal);

/// The unknowns of a nodal flow. A discontinuous pressure gets just its value in the middle of each cell. Collective.
OwnedVec unknowns_of(const MixedSpace& space, std::span<const double> nodal);

/// The equations of a nodal flow. They take a discontinuous pressure from `u`, and refer to it and to the space.
BalanceLaw flow_law(const Flow& flow, const MixedSpace& space, const MixedFunction& u);

}  // namespace hangfem
