#pragma once

#include "mesh/mesh_data.h"

namespace hangfem {

/// The cells and physical groups of the mesh that the Gmsh SDK has open. Throws an InputError whose message continues
/// a sentence that begins with the mesh's name.
MeshData current_gmsh_mesh();

}  // namespace hangfem
