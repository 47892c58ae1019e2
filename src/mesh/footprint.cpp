#include "mesh/footprint.h"

#include <algorithm>

namespace hangfem {

Footprint::Footprint(int tree, const Point& vertex)
    : tree_(tree), vertices_{vertex}, lowest_(measure(vertex)), highest_(lowest_) {}

void Footprint::add(const Point& vertex) {
  vertices_[vertex_count_++] = vertex;
  const Measures measures = measure(vertex);
  for (std::size_t m = 0; m < measures.size(); ++m) {
    lowest_[m] = std::min(lowest_[m], measures[m]);
    highest_[m] = std::max(highest_[m], measures[m]);
  }
}

bool Footprint::contains(const Point& point) const {
  const Measures measures = measure(point);
  for (std::size_t m = 0; m < measures.size(); ++m) {
    if (measures[m] < lowest_[m] || measures[m] > highest_[m]) return false;
  }
  return true;
}

bool Footprint::touches(const Cell& cell) const {
  for (int a = 0; a < 3; ++a) {
    if (highest_[a] < cell.corner[a] * cell.width() || lowest_[a] > (cell.corner[a] + 1) * cell.width()) return false;
  }
  // The meshes of all levels are nested, so where two cells touch, the finer has a vertex in the coarser.
  const std::vector<Point>& corners = table(cell.shape).vertices;
  return std::any_of(vertices_.begin(), vertices_.begin() + vertex_count_,
                     [&](const Point& vertex) { return cell.contains(vertex); }) ||
         std::any_of(corners.begin(), corners.end(),
                     [&](const Point& corner) { return contains(cell.to_tree(corner, 1)); });
}

std::vector<Footprint> footprints(const CoarseMesh& mesh, const Cell& cell) {
  std::vector<Footprint> result;
  for (const Point& vertex : table(cell.shape).vertices) {
    const PointName name = mesh.name({cell.tree(), cell.to_tree(vertex, 1)});
    for (const int tree : mesh.trees_near(name)) {
      const std::optional<Point> point = mesh.point_in(tree, name);
      if (!point) continue;
      const auto known = std::find_if(result.begin(), result.end(), [&](const auto& f) { return f.tree() == tree; });
      if (known == result.end()) {
        result.emplace_back(tree, *point);
      } else {
        known->add(*point);
      }
    }
  }
  return result;
}

}  // namespace hangfem
