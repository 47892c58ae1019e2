#include "mesh/tree_search.h"

#include <algorithm>
#include <utility>

namespace hangfem {
namespace {

// How far outside a cell of the file a position may be, as a share of the cell.
constexpr double tolerance = 1e-3;
constexpr int newton_steps = 30;

Vec3 clamped(Shape shape, Vec3 xi) {
  for (int a = 0; a < 3; ++a) {
    const double limit = a >= dimension_of(shape) ? 0 : a > 0 && a < simplex_axes(shape) ? xi[a - 1] : 1;
    xi[a] = std::clamp(xi[a], 0.0, limit);
  }
  return xi;
}

struct Search {
  const CoarseMesh& mesh;
  Vec3 position{};
  std::optional<Place> best = {};
  double least = tolerance;

  void look_in(const Cell& cell) {
    if (least <= 1e-13) return;
    const CellMap map = mesh.map(cell);
    if (mesh.pieces(cell) > 0) {
      // The nodes of a block are near where its vertices would put them, or it would not have been recovered.
      if (norm(position - map.centre()) > 2 * map.diameter()) return;
      for (int c = 0; c < child_count(cell.shape); ++c) look_in(cell.child(c));
      return;
    }
    auto [xi, distance] = nearest_in(map, cell.shape, position);
    // Flat cells lie far from the surface that they stand for, so the distance across them counts little.
    if (dimension_of(cell.shape) == 2)
      distance += 0.005 * std::abs(dot(position - map.position(xi), map.jacobian(xi)[2])) / map.diameter();
    if (!(std::ldexp(distance, -mesh.level(cell)) < least)) return;
    least = std::ldexp(distance, -mesh.level(cell));
    Point point{};
    for (int a = 0; a < 3; ++a) point[a] = std::llround(xi[a] * static_cast<double>(cell.width()));
    best = Place{cell.tree(), cell.to_lattice(point, cell.width())};
  }
};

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
  Search search{mesh, position};
  for (int tree = 0; tree < mesh.tree_count(); ++tree) search.look_in(mesh.root(tree));
  return search.best;
}

}  // namespace hangfem
