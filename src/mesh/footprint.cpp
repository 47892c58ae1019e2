#include "mesh/footprint.h"

#include <algorithm>

#include "base/cached.h"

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

const std::vector<Point>& surface_of(Shape shape, int size) {
  return cached(std::pair(shape, size), [&] {
    std::vector<Point> points = table(shape).lattice(size);
    std::erase_if(points, [&](const Point& point) { return facets_at(shape, point, size) == 0; });
    std::stable_partition(points.begin(), points.end(), [&](const Point& point) {
      return std::ranges::all_of(point, [&](std::int64_t x) { return x % size == 0; });
    });
    return points;
  });
}

namespace {

// A tree that is smaller than a cell of a block touches it with vertices of its own.
void add_smaller_trees(const CoarseMesh& mesh, const Cell& cell, std::vector<Footprint>& result) {
  const int size = 1 << -mesh.level(cell);
  std::vector<std::pair<int, Point>> vertices;
  for (const Point& own : surface_of(cell.shape, size)) {
    const PointName name = mesh.name({cell.tree(), cell.to_tree(own, size)});
    for (const int tree : mesh.trees_near(name)) {
      if (-mesh.depth(tree) <= mesh.level(cell)) continue;
      const Point point = mesh.point_in(tree, name).value();
      if (std::ranges::all_of(point, [](std::int64_t x) { return x % tree_size == 0; }))
        vertices.emplace_back(tree, point);
    }
  }
  std::ranges::sort(vertices);
  for (const auto& [tree, point] : vertices)
    result.back().tree() == tree ? result.back().add(point) : void(result.emplace_back(tree, point));
}

}  // namespace

std::vector<Footprint> footprints(const CoarseMesh& mesh, const Cell& cell) {
  std::vector<Footprint> result;
  const auto is_smaller = [&](int tree) { return -mesh.depth(tree) > mesh.level(cell); };
  std::vector<int> shifts;  // A cell can touch a tree both directly and across seams.
  const auto add = [&](const PointName& name, int shift) {
    for (const int tree : mesh.trees_near(name)) {
      const std::optional<Point> point = is_smaller(tree) ? std::nullopt : mesh.point_in(tree, name);
      if (!point) continue;
      std::size_t known = 0;
      while (known < result.size() && (result[known].tree() != tree || shifts[known] != shift)) ++known;
      if (known < result.size()) {
        result[known].add(*point);
        continue;
      }
      result.emplace_back(tree, *point);
      shifts.push_back(shift);
    }
  };
  for (const Point& vertex : table(cell.shape).vertices) {
    const PointName name = mesh.name({cell.tree(), cell.to_tree(vertex, 1)});
    if (!mesh.may_lie_on_seam(name)) {
      add(name, 0);
      continue;
    }
    for (const auto& [image, shift] : mesh.images(name)) add(image, shift);
  }
  if (mesh.level(cell) < 0 && std::ranges::any_of(mesh.trees_touching(cell.tree()), is_smaller))
    add_smaller_trees(mesh, cell, result);
  return result;
}

}  // namespace hangfem
