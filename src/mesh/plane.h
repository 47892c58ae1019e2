#pragma once

#include <string_view>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// Whether the cells have two dimensions, and lie in no plane.
bool is_surface_in_space(const MeshData& data);

/// How many coordinates a position or a gradient has: 2 if the mesh is parallel to x and y, and else 3.
int coordinate_count(const CoarseMesh& mesh);

/// Throws an InputError, which says that `user` needs it, unless a mesh of two dimensions is parallel to x and y.
void require_xy_plane(const CoarseMesh& mesh, std::string_view user);

/// Moves the nodes that rounding has left beside the y axis onto it. Throws an InputError unless the mesh can be the
/// section of a body around that axis.
void make_section(MeshData& data);

/// The faces and the vertices on the axis. There are none unless the mesh is axisymmetric.
FacetMask axis_facets(const CoarseMesh& mesh);
Wire axis_vertices(const CoarseMesh& mesh);

}  // namespace hangfem
