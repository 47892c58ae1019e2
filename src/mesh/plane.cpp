#include "mesh/plane.h"

#include <fmt/core.h>

#include "base/error.h"

namespace hangfem {

bool lies_along_x_and_y(const CoarseMesh& mesh) {
  const Vec3 normal = mesh.map(mesh.root(0)).jacobian(inner_xi(mesh.root(0).shape))[2];  // The mesh is planar.
  return std::hypot(normal[0], normal[1]) <= 1e-5;
}

void require_xy_plane(const CoarseMesh& mesh, std::string_view user) {
  if (mesh.dimension() == 2 && !lies_along_x_and_y(mesh)) {
    throw InputError(fmt::format("{} needs a mesh that is parallel to the plane of x and y; rotate it", user));
  }
}

}  // namespace hangfem
