#pragma once

#include "io/gmsh_mesh.h"

namespace hangfem {

/// Bends the edges and faces of `data` onto the curves and surfaces of the SDK's current model. `mesh` is that model's,
/// with its coordinates times `scale`, and `data` is made from it. Each part gets the least order that meets a
/// tolerance.
void follow_model(const GmshMesh& mesh, double scale, MeshData& data);

}  // namespace hangfem
