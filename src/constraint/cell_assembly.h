#pragma once

// Â = R̂ A R̂ᵀ as an AIJ matrix, assembled cell by cell so that A itself is never stored.

#include "constraint/function_space.h"
#include "fem/operator/stiffness.h"

namespace hangfem {

/// The group of a column of a matrix on one component.
using GroupOf = std::function<PetscInt(PetscInt column)>;

/// WᵀAW of one field. The `basis` W has a row for each value, [rank][node][component], and the same pattern for each
/// component of a node, unless it mixes them. Entries between different groups are left out. Collective.
OwnedMat project(const Stiffness& stiffness, Mat basis, const GroupOf& group_of = {});

// The rest is for several fields.

/// A matrix of zeros, with an entry for any two unknowns of one cell. Collective.
OwnedMat make_matrix(const FunctionSpace& space);

/// Replaces the entries of a matrix from `make_matrix` by those of the form. Collective.
void assemble(const FunctionSpace& space, const Form& form, Mat matrix);

}  // namespace hangfem
