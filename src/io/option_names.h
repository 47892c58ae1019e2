#pragma once

#include <string>

namespace hangfem {

/// Throws an InputError, which suggests the nearest right name, unless one of the programs or PETSc may know this
/// option. PETSc's are only known by their beginnings.
void require_known_option(const std::string& name);

/// Whether an option states a problem of elasticity or flow, and not one of Poisson's.
bool is_for_another_equation(const std::string& name);

}  // namespace hangfem
