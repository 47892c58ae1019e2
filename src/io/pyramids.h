#pragma once

#include "io/gmsh_mesh.h"

namespace hangfem {

/// Cuts each pyramid into two tetrahedra. The cut of its base must go on through the cells beyond, so a column of
/// hexahedra there becomes wedges. Where columns cross, or meet a wedge, all cells that are joined to them by
/// quadrilaterals become tetrahedra, with a warning. The children keep the order and the groups of their parents.
void split_pyramids(GmshMesh& mesh);

}  // namespace hangfem
