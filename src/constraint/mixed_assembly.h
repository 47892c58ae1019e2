#pragma once

// Â = R̂ A R̂ᵀ of a mixed space as an AIJ matrix, assembled cell by cell so that A itself is never stored.

#include <functional>

#include "base/dense.h"
#include "constraint/mixed_space.h"

namespace hangfem {

/// For each of this rank's cells, the global indices of the unknowns that determine its nodes, in ascending order.
Lists<PetscInt> cell_unknowns(const MixedSpace& space);

/// A matrix of zeros, with an entry for any two unknowns of one cell. Collective.
OwnedMat make_matrix(const MixedSpace& space);

/// Replaces the entries of a matrix from `make_matrix` by the sum of the cells' matrices, whose rows and columns are
/// a cell's [component][node]. Collective.
void assemble(const MixedSpace& space, const std::function<const Dense<double>&(int cell)>& cell_matrix, Mat matrix);

}  // namespace hangfem
