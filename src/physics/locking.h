#pragma once

#include <span>

#include "fem/dofs/nodes.h"
#include "fem/operator/formulas.h"

namespace hangfem {

/// Warns if elements of degree 1 are much too stiff for an elastic body: one that is nearly incompressible, or a thin
/// one in bending. `u` is the solution by node. Collective.
void warn_of_locking(const Nodes& nodes, const CellFormula& poisson_ratio, std::span<const double> u);

}  // namespace hangfem
