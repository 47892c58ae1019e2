#pragma once

// Integrals along curves and sums over points. The trees must be the file's cells.

#include <functional>
#include <span>

#include "fem/dofs/nodes.h"
#include "fem/operator/formulas.h"

namespace hangfem {

/// Visits the points of a rule along a wire with the lengths that they stand for, or its vertices with 1 if it has no
/// edges.
void for_each_wire_point(const CoarseMesh& mesh, const Wire& wire,
                         const std::function<void(const Vec3&, double)>& visit);

/// Adds ∫ g φ along the wire of a load to this rank's nodes, or g φ at each point if it has no edges. Returns the sum
/// of what it has added. Each piece counts on one rank. Not collective.
double add_wire_load(const Nodes& nodes, const FacetFormula& g, std::span<double> load);

}  // namespace hangfem
