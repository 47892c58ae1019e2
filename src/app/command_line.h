#pragma once

#include <string>
#include <vector>

namespace hangfem {

/// The arguments as PETSc should see them. Options files are read in their place, with `-mesh` relative to the file,
/// and a value such as -sin(x) is kept from looking like an option. Throws an InputError.
std::vector<std::string> prepare_arguments(const std::vector<std::string>& arguments);

}  // namespace hangfem
