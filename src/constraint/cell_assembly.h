#pragma once

// Â = R̂ A R̂ᵀ of several fields as an AIJ matrix, assembled cell by cell so that A itself is never stored.

#include "constraint/function_space.h"

namespace hangfem {

/// For each of this rank's cells, the global indices of the unknowns that determine its nodes, in ascending order.
Lists<PetscInt> cell_unknowns(const FunctionSpace& space);

/// A matrix of zeros, with an entry for any two unknowns of one cell. Collective.
OwnedMat make_matrix(const FunctionSpace& space);

/// Replaces the entries of a matrix from `make_matrix` by those of the form. Collective.
void assemble(const FunctionSpace& space, const Form& form, Mat matrix);

}  // namespace hangfem
