#pragma once

// Defaults of PETSc's own preconditioners that suit a saddle point. Options with the prefix of `pc` beat them.

#include "constraint/function_space.h"
#include "mg/petsc_choices.h"

namespace hangfem {

/// Lets a direct solver factor the Jacobian although a constant pressure is in its kernel.
constexpr double slight_compressibility = 1e-10;

void use_direct_solver(PC pc);
/// Splits the multiplier from the other fields. Collective.
void use_field_split(PC pc, const FunctionSpace& space, const PetscChoices& user);

}  // namespace hangfem
