#pragma once

#include <string>

#include "io/gmsh.h"

namespace hangfem {

/// Has the SDK run a .geo script or import a CAD file, and mesh the model unless the script has. Curved cells that come
/// out tangled are untangled, or else made finer. `text` is the file's content as `read_text_file` gives it. Throws an
/// InputError whose message continues a sentence that begins with the mesh's name.
MeshData mesh_model(const MeshSource& source, std::string text);

}  // namespace hangfem
