#pragma once

#include <array>
#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// The part of a cell that lies in some tree: all of it in its own tree, and a face, edge or vertex in a neighbour.
class Footprint {
 public:
  Footprint(int tree, const Point& vertex);
  void add(const Point& vertex);

  [[nodiscard]] int tree() const { return tree_; }
  /// Whether a cell of that tree has a point in common with the footprint. Exact.
  [[nodiscard]] bool touches(const Cell& cell) const;

 private:
  // Cells of every shape, and their faces and edges, are bounded by the planes on which one of these is constant.
  using Measures = std::array<std::int64_t, 6>;
  static Measures measure(const Point& p) { return {p[0], p[1], p[2], p[0] - p[1], p[1] - p[2], p[0] - p[2]}; }

  [[nodiscard]] bool contains(const Point& point) const;

  int tree_;
  int vertex_count_ = 1;
  std::array<Point, 8> vertices_;
  Measures lowest_;
  Measures highest_;
};

/// The points on the boundary of a shape with that size, its vertices first.
const std::vector<Point>& surface_of(Shape shape, int size);

/// One for each tree that `cell` touches, and for each way across seams in which it does.
std::vector<Footprint> footprints(const CoarseMesh& mesh, const Cell& cell);

}  // namespace hangfem
