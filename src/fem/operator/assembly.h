#pragma once

#include "base/petsc.h"
#include "fem/operator/stiffness.h"

namespace hangfem {

/// A as an AIJ matrix on the nodes of all ranks, [rank][node][component]. It has a block for each rank, since a node
/// that several ranks have appears once for each. Collective.
OwnedMat assemble(const Stiffness& stiffness);
/// The same with room for the entries, but none set. Collective.
OwnedMat empty_matrix(const Nodes& nodes);

}  // namespace hangfem
