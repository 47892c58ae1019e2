#include "mesh/plane.h"

#include <fmt/core.h>

#include <bit>

#include "base/error.h"
#include "base/range.h"

namespace hangfem {

bool is_surface_in_space(const MeshData& data) {
  if (dimension_of(data.elements.front().shape) == 3) return false;
  const auto corner = [&](const MeshData::Element& cell, int v) { return data.points[data.nodes_of(cell)[v]]; };
  const Vec3 origin = corner(data.elements.front(), 0);
  Vec3 normal{};
  for (const MeshData::Element& cell : data.elements) {
    const Vec3 area = cross(corner(cell, 1) - corner(cell, 0), corner(cell, 2) - corner(cell, 0));
    normal += std::copysign(1.0, dot(area, normal)) * area;
  }
  double extent = 0;
  double height = 0;
  for (const int node : data.nodes) {
    extent = std::max(extent, norm(data.points[node] - origin));
    height = std::max(height, std::abs(dot(data.points[node] - origin, normal)));
  }
  for (const MeshData::Bend& bend : data.bends) height = std::max(height, std::abs(dot(bend.offset, normal)));
  return height > 1e-5 * extent * norm(normal);
}

namespace {

bool lies_along_x_and_y(const CoarseMesh& mesh) {
  const Vec3 normal = mesh.map(mesh.root(0)).jacobian(inner_xi(mesh.root(0).shape))[2];
  return mesh.dimension() == 2 && !mesh.is_surface() && std::hypot(normal[0], normal[1]) <= 1e-5;
}

}  // namespace

int coordinate_count(const CoarseMesh& mesh) { return lies_along_x_and_y(mesh) ? 2 : 3; }

void require_xy_plane(const CoarseMesh& mesh, std::string_view user) {
  if (mesh.is_surface()) {
    throw InputError(
        fmt::format("{} needs a plane, but the mesh has a surface that is not planar, and no volume cells; "
                    "for a solid, mesh with -3, with a Physical Volume",
                    user));
  }
  if (mesh.dimension() == 2 && !lies_along_x_and_y(mesh)) {
    throw InputError(fmt::format("{} needs a mesh that is parallel to the plane of x and y; rotate it", user));
  }
}

void make_section(MeshData& data) {
  if (dimension_of(data.elements.front().shape) == 3)
    throw InputError("-axisymmetric needs a section in two dimensions, but the mesh has three");
  std::array<Range, 3> box;
  for (const int node : data.nodes) {
    for (int a = 0; a < 3; ++a) box[a].add(data.points[node][a]);
  }
  const double size = std::max(box[0].width(), box[1].width());
  if (box[2].width() > 1e-5 * size)
    throw InputError("-axisymmetric needs a mesh that is parallel to the plane of x and y; rotate it");
  const double noise = 1e-7 * size;
  for (const int node : data.nodes) {
    Vec3& point = data.points[node];
    if (point[0] < -noise) {
      throw InputError(
          fmt::format("with -axisymmetric, x is the radius, but the mesh has a negative one at {}; keep "
                      "only the half with x >= 0",
                      to_string(point)));
    }
    if (point[0] < 1e-4 * noise) point[0] = 0;  // A fine bore is no rounding.
  }
}

FacetMask axis_facets(const CoarseMesh& mesh) {
  FacetMask result(mesh.tree_count());
  for (int tree = 0; tree < mesh.tree_count() && mesh.is_axisymmetric(); ++tree) {
    for (unsigned left = mesh.boundary_facets(tree); left != 0; left &= left - 1) {
      const int facet = std::countr_zero(left);
      const MeshData::Face ends = mesh.face({tree, facet});
      const Vec3 first = mesh.points()[ends[0]];
      const Vec3 second = mesh.points()[ends[1]];
      const Cell root = mesh.root(tree);
      const Vec3 middle = mesh.position({tree, root.to_tree(facet_centre(root.shape, facet), facet_centre_size)});
      if (first[0] == 0 && second[0] == 0 && middle[0] < 1e-6 * norm(second - first)) result[tree] |= 1U << facet;
    }
  }
  return result;
}

Wire axis_vertices(const CoarseMesh& mesh) {
  Wire wire;
  for (int vertex = 0; vertex < mesh.vertex_count() && mesh.is_axisymmetric(); ++vertex) {
    if (mesh.points()[vertex][0] == 0 && !mesh.trees_around(vertex).empty()) wire.push_back({vertex, -1});
  }
  return wire;
}

}  // namespace hangfem
