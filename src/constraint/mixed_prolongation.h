#pragma once

// Transfers between two mixed spaces with the same fields, on the meshes of a Coarsening. Everything is collective.

#include "constraint/mixed_space.h"

namespace hangfem {

/// Q̂ of all fields as one AIJ matrix. A continuous field takes that of its Prolongation.
OwnedMat mixed_prolongation(const MixedSpace& coarse, const MixedSpace& fine);

/// The coarse unknowns of a function that is given by its fine unknowns. Each continuous field keeps its values at the
/// coarse nodes.
OwnedVec inject(Mat prolongation, Vec fine);

/// A coarse function at the fine unknowns. Unlike Q̂, this takes the function's Dirichlet values into account.
OwnedVec interpolate(const MixedSpace& coarse, const MixedFunction& u, const MixedSpace& fine, Mat prolongation);

}  // namespace hangfem
