#pragma once

#include "mesh/mesh_data.h"

namespace hangfem {

/// Sorts the elements so that any run of them is compact, and each tetrahedron's vertices for the best-shaped children.
void put_in_order(MeshData& data);

}  // namespace hangfem
