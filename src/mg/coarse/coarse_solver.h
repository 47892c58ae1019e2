#pragma once

#include "base/petsc.h"

namespace hangfem {

/// Whether factoring a level is cheap beside the cycles above it.
bool small_enough_to_factor(std::int64_t unknowns, int dimension);

/// Sets the default method of the coarsest level's `solver`, which has its operator: Cholesky on every rank, or else
/// AMG. That is one cycle, or as many CG iterations as make it `exact`. Collective.
void choose_coarse_solver(KSP solver, int dimension, bool exact);

}  // namespace hangfem
