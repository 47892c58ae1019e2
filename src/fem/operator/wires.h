#pragma once

// Integrals along curves and sums over points. The trees must be the file's cells.

#include <span>

#include "fem/dofs/nodes.h"
#include "fem/operator/formulas.h"

namespace hangfem {

/// The length of a wire, or the number of its points if it has no edges.
double measure_of(const CoarseMesh& mesh, const Wire& wire);

/// Adds ∫ g φ along the wire of a load to this rank's nodes, or g φ at each point if it has no edges. Returns the sum
/// of what it has added. Each piece counts on one rank. Not collective.
double add_wire_load(const Nodes& nodes, const FacetFormula& g, std::span<double> load);

}  // namespace hangfem
