#pragma once

#include <string>

#include "io/gmsh.h"
#include "io/gmsh_mesh.h"

namespace hangfem {

/// Has the SDK run a .geo script or import a CAD file, and mesh the model unless the script has. Curved cells that come
/// out tangled are untangled, or else made finer. `text` is the file's content as `read_text_file` gives it. Throws an
/// InputError whose message continues a sentence that begins with the mesh's name.
MeshData mesh_model(const MeshSource& source, std::string text);

/// Has the SDK read a file for which MeshSource::is_foreign holds, and never run a script. If the file has no physical
/// groups, its parts with their numbers are the groups. Throws likewise.
GmshMesh import_mesh(const std::filesystem::path& file);

}  // namespace hangfem
