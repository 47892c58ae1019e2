#pragma once

#include <vector>

#include "base/formula.h"
#include "base/petsc.h"
#include "fem/stiffness.h"

namespace hangfem {

/// A as an AIJ matrix on the nodes of all ranks, [rank][node][component]. It has a block for each rank, since a node
/// that several ranks have appears once for each. Collective.
OwnedMat assemble(const Stiffness& stiffness);
/// The same with room for the entries, but none set. Collective.
OwnedMat empty_matrix(const Nodes& nodes);

/// Adds ∫ f φ over this rank's cells to each of its nodes. Throws an InputError where f is not finite.
void add_load(const Nodes& nodes, const CellFormula& f, std::span<double> load);
/// The same over faces.
void add_load(const Nodes& nodes, const FacetFormula& g, std::span<double> load);

}  // namespace hangfem
