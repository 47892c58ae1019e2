#pragma once

#include "mesh/mesh_data.h"

namespace hangfem {

/// The square or cube of side 1 around the origin, with that many equal cells along each axis; none along z gives the
/// square. Its sides are the groups left, right, bottom, top, back and front, numbered from 1.
MeshData unit_box(std::array<int, 3> cells);

}  // namespace hangfem
