#pragma once

// The von Mises stress of a displacement u, which is given as [component][node]. Both functions are collective, and
// throw an InputError where a material is out of range.

#include <span>

#include "fem/dofs/nodal_average.h"
#include "fem/operator/physics.h"

namespace hangfem {

/// At each node, the mean over the cells of each material.
AveragedField von_mises(const Nodes& nodes, const Physics& physics, std::span<const double> u);

/// In the cell that has the place.
double von_mises_at(const Nodes& nodes, const Physics& physics, std::span<const double> u, const Place& place);

}  // namespace hangfem
