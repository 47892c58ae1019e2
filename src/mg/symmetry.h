#pragma once

#include "base/petsc.h"
#include "mg/petsc_choices.h"

namespace hangfem {

/// False for those of PETSc's preconditioners that are symmetric as the options leave them, which saves the trial.
bool may_be_unsymmetric(PC preconditioner, const PetscChoices& user);

/// Tries a preconditioner on two random vectors. It must be set up, and work in double precision. Collective.
bool is_symmetric(PC preconditioner);

}  // namespace hangfem
