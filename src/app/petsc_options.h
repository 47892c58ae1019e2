#pragma once

// What PETSc's own options mean for our defaults. A prefix starts with its dash.

#include "mg/petsc_choices.h"

namespace hangfem {

/// Throws an InputError.
PetscChoices read_petsc_choices(const std::string& prefix);

/// Whether an option asks for more than products with the operator and its diagonal.
bool needs_entries(const std::string& option, const std::string& prefix);

}  // namespace hangfem
