#pragma once

#include <filesystem>
#include <string>

#include "io/gmsh_mesh.h"

namespace hangfem {

/// Has the SDK run a .geo script, and mesh its model unless the script has. `text` is the file's content as
/// `read_text_file` gives it. Throws an InputError whose message continues a sentence that begins with the mesh's name.
GmshMesh run_script(const std::filesystem::path& file, std::string text);

}  // namespace hangfem
