#pragma once

#include <string>
#include <vector>

namespace hangfem {

/// The arguments as PETSc should see them. Options files are read in their place, with `-mesh` relative to the file,
/// and a value such as -sin(x) is kept from looking like an option. Throws an InputError.
std::vector<std::string> prepare_arguments(const std::vector<std::string>& arguments);

/// PETSc reads YAML files itself. Once it has, this makes their `-mesh` relative to them too.
void locate_mesh_of_yaml(const std::vector<std::string>& prepared);

}  // namespace hangfem
