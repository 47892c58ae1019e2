#pragma once

#include <string_view>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// For a mesh of two dimensions.
bool lies_along_x_and_y(const CoarseMesh& mesh);

/// Throws an InputError, which says that `user` needs it, unless a mesh of two dimensions is parallel to x and y.
void require_xy_plane(const CoarseMesh& mesh, std::string_view user);

}  // namespace hangfem
