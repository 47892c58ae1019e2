#pragma once

#include <string_view>

#include "io/gmsh_mesh.h"

namespace hangfem {

/// The mesh in the content of a .msh file of any version, text or binary. The SDK's own reader gives a group all
/// elements of an entity, refuses several forms, and runs what it does not recognise as a script. Throws an InputError
/// whose message continues a sentence that begins with the mesh's name.
GmshMesh parse_msh(std::string_view content);

}  // namespace hangfem
