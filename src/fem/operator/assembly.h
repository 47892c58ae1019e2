#pragma once

#include "base/petsc.h"
#include "fem/dofs/nodes.h"

namespace hangfem {

/// An AIJ matrix with room for the entries of A on the nodes of all ranks, [rank][node][component]. It has a block for
/// each rank, since a node that several ranks have appears once for each. Collective.
OwnedMat empty_matrix(const Nodes& nodes);

}  // namespace hangfem
