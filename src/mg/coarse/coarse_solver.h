#pragma once

#include "constraint/function_space.h"
#include "mg/petsc_choices.h"

namespace hangfem {

/// Whether factoring a level is cheap beside the cycles above it.
bool small_enough_to_factor(std::int64_t unknowns, int dimension);

/// Whether a solver, which may be null, is for a matrix with the same entries, up to rounding. Collective.
bool solves_with(KSP solver, Mat matrix);

/// Sets the default method of the coarsest level's `solver`, which has its operator on `space`: a factorisation, or
/// else AMG. That is one cycle, or as many Krylov iterations as make it `exact`. A saddle point is always factored.
/// Collective.
void choose_coarse_solver(KSP solver, const FunctionSpace& space, bool is_definite, bool exact,
                          const PetscChoices& user);

}  // namespace hangfem
