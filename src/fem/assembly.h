#pragma once

#include <vector>

#include "base/formula.h"
#include "base/petsc.h"
#include "fem/stiffness.h"

namespace hangfem {

/// A as an AIJ matrix on the nodes of all ranks, one rank after the other. It has a block for each rank, since a node
/// that several ranks have appears once for each. Collective.
OwnedMat assemble(const Stiffness& stiffness);

/// ∫ f φ over this rank's cells, for each of its nodes. Throws an InputError where f is not finite.
std::vector<double> load_vector(const Nodes& nodes, const Formula& f);

}  // namespace hangfem
