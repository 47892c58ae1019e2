#pragma once

#include <string>

namespace hangfem {

/// Throws an InputError, which suggests the nearest right name, unless one of the programs or PETSc may know this
/// option. PETSc's are only known by their beginnings.
void require_known_option(const std::string& name);

/// Throws an InputError if an option states a problem of another equation than this one, which is a value of -equation.
void require_options_of(const std::string& equation);

}  // namespace hangfem
