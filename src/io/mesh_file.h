#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace hangfem {

/// The content of a .msh file in the plain form that the Gmsh SDK expects. The SDK would run any other file as a
/// script, and reports no error for one that is missing, empty or cut off; this throws an InputError for all of them.
std::string checked_mesh_text(const std::filesystem::path& file);

/// The text of a .geo script that Gmsh cannot read as it stands. Any other stays in place, beside what it includes.
std::optional<std::string> recoded_script(const std::filesystem::path& file);

}  // namespace hangfem
