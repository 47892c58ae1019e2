#include "mesh/tree_search.h"

#include <algorithm>
#include <utility>

namespace hangfem {
namespace {

// How far outside a coarse cell a position may be, as a share of the cell.
constexpr double tolerance = 1e-3;
constexpr int newton_steps = 30;

Vec3 clamped(Shape shape, Vec3 xi) {
  for (int a = 0; a < 3; ++a) {
    const double limit = a >= dimension_of(shape) ? 0 : a > 0 && a < simplex_axes(shape) ? xi[a - 1] : 1;
    xi[a] = std::clamp(xi[a], 0.0, limit);
  }
  return xi;
}

}  // namespace

// Newton's method, kept inside the cell, where the map is invertible.
NearestPoint nearest_in(const CellMap& map, Shape shape, const Vec3& position) {
  NearestPoint nearest{inner_xi(shape), 0};
  for (int k = 0; k < newton_steps; ++k) {
    const Frame inverse = dual(map.jacobian(nearest.xi));
    const Vec3 miss = position - map.position(nearest.xi);
    const Vec3 step{dot(inverse[0], miss), dot(inverse[1], miss), dimension_of(shape) == 3 ? dot(inverse[2], miss) : 0};
    const Vec3 before = std::exchange(nearest.xi, clamped(shape, nearest.xi + step));
    nearest.distance = norm(step);
    if (norm(nearest.xi - before) < 1e-14) break;
  }
  return nearest;
}

std::optional<Place> locate(const CoarseMesh& mesh, const Vec3& position) {
  std::optional<Place> best;
  double least = tolerance;
  for (int tree = 0; tree < mesh.tree_count() && least > 1e-13; ++tree) {
    const Cell root = mesh.root(tree);
    const auto [xi, distance] = nearest_in(mesh.map(root), root.shape, position);
    if (!(distance < least)) continue;
    least = distance;
    best = Place{tree, {}};
    for (int a = 0; a < 3; ++a) best->point[a] = std::llround(xi[a] * tree_size);
  }
  return best;
}

}  // namespace hangfem
