#pragma once

// Every cell shape is a product of simplices inside the unit cube: the first `simplex_axes` coordinates are ordered,
// 1 ≥ x ≥ y (≥ z) ≥ 0, and the others range over [0, 1]. Halving the cube and ordering the coordinates in each part
// gives the children: Bey's rule on tetrahedra. So all shapes share one code, and all cells lie on an integer lattice.

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "base/vec3.h"

namespace hangfem {

enum class Shape : std::uint8_t { triangle, quadrilateral, tetrahedron, wedge, hexahedron };

inline constexpr std::array<Shape, 5> all_shapes{Shape::triangle, Shape::quadrilateral, Shape::tetrahedron,
                                                 Shape::wedge, Shape::hexahedron};

constexpr int dimension_of(Shape shape) { return shape <= Shape::quadrilateral ? 2 : 3; }
constexpr int child_count(Shape shape) { return 1 << dimension_of(shape); }
constexpr int simplex_axes(Shape shape) {
  constexpr std::array counts{2, 1, 3, 2, 1};
  return counts[static_cast<int>(shape)];
}

/// Integer coordinates in a shape that has been scaled by some `size`.
using Point = std::array<std::int64_t, 3>;

inline Vec3 to_reference(const Point& point, std::int64_t size) {
  const auto ratio = [&](int a) { return static_cast<double>(point[a]) / static_cast<double>(size); };
  return {ratio(0), ratio(1), ratio(2)};
}

/// Axis a of a cell runs along axis axes[a] of the cell that it was cut from.
using Axes = std::array<std::uint8_t, 3>;

/// Bit f stands for facet f. A vertex, edge or face is named by the facets that contain it, the interior by 0.
using FacetSet = std::uint8_t;

/// A side of a shape, as the barycentric coordinate that vanishes on it.
struct Facet {
  int offset = 0;
  std::array<int, 3> normal{};  ///< points inwards

  [[nodiscard]] std::int64_t distance(const Point& point, std::int64_t size) const {
    return offset * size + normal[0] * point[0] + normal[1] * point[1] + normal[2] * point[2];
  }
  [[nodiscard]] double distance(const Vec3& xi) const {
    return offset + normal[0] * xi[0] + normal[1] * xi[1] + normal[2] * xi[2];
  }
};

/// The facets on which a point of a shape with that size lies. They are numbered simplex by simplex, in the order of
/// the inequalities size ≥ x ≥ y ≥ … ≥ 0.
inline FacetSet facets_at(Shape shape, const Point& point, std::int64_t size) {
  const auto [x, y, z] = point;
  const auto bits = [](auto... holds) {
    unsigned place = 0;
    unsigned set = 0;
    ((set |= static_cast<unsigned>(holds) << place++), ...);
    return static_cast<FacetSet>(set);
  };
  switch (shape) {
    case Shape::triangle:
      return bits(x == size, x == y, y == 0);
    case Shape::quadrilateral:
      return bits(x == size, x == 0, y == size, y == 0);
    case Shape::tetrahedron:
      return bits(x == size, x == y, y == z, z == 0);
    case Shape::wedge:
      return bits(x == size, x == y, y == 0, z == size, z == 0);
    default:
      return bits(x == size, x == 0, y == size, y == 0, z == size, z == 0);
  }
}

/// Whether a point is below, on or above each of the six planes that can part the children of a shape, in base 3.
inline int sides_of(const Point& point, std::int64_t size) {
  const auto [x, y, z] = point;
  int sides = 0;
  for (const std::int64_t height : {x, y, z, x - y, y - z, x - z})
    sides = 3 * sides + static_cast<int>(2 * height >= size) + static_cast<int>(2 * height > size);
  return sides;
}

struct ShapeTable {
  /// A vertex, edge or face, as one of its vertices sees it.
  struct Corner {
    int vertex = 0;
    int edge_count = 0;
    std::array<int, 2> ends{};      ///< the other vertex of each edge from there
    std::array<Facet, 2> leaves{};  ///< the facet that it leaves, from which the distance is the coordinate along it
  };

  struct Child {
    Point corner;  ///< of its cube, with size 2
    Axes axes;
  };

  std::string_view name;
  std::vector<Facet> facets;
  std::vector<Point> vertices;  ///< with size 1
  std::vector<FacetSet> vertex_facets;
  std::vector<std::vector<Point>> facet_corners;  ///< the vertices of each facet
  std::vector<Point> facet_centres;
  std::vector<Point> edge_middles;  ///< with size 2
  std::vector<Axes> orientations;   ///< all that descendants can have; as many as fill a cube
  std::vector<Child> children;
  std::array<std::uint8_t, 729> children_by_sides{};  ///< by `sides_of`
  std::array<std::vector<Corner>, 64> corners;        ///< by the facets of the part
  /// By those facets: how many of the 24 cones into which the planes of all lattices cut the space around a point of
  /// the part lie in the shape.
  std::array<std::uint8_t, 64> cones{};

  [[nodiscard]] bool contains(const Point& point, std::int64_t size) const;
  [[nodiscard]] FacetSet facets_at(const Point& point, std::int64_t size) const {
    return hangfem::facets_at(shape, point, size);
  }
  /// A bit for each child that contains a point of the shape with that size.
  [[nodiscard]] unsigned children_at(const Point& point, std::int64_t size) const {
    return children_by_sides[sides_of(point, size)];
  }
  /// All points of the shape with that size, x fastest.
  [[nodiscard]] std::vector<Point> lattice(int size) const;
  /// Whether a point with size 2 is a vertex or the middle of an edge.
  [[nodiscard]] bool on_edge(const Point& point) const;

  Shape shape{};
  int dimension = 0;
};

constexpr int all_cones = 24;

std::array<ShapeTable, all_shapes.size()> make_shape_tables();

inline const ShapeTable& table(Shape shape) {
  static const auto tables = make_shape_tables();
  return tables[static_cast<int>(shape)];
}

/// The centre of a facet of a shape with this size is a whole point.
constexpr int facet_centre_size = 12;
inline const Point& facet_centre(Shape shape, int facet) { return table(shape).facet_centres[facet]; }

/// The mean of a shape's vertices.
inline Vec3 centre_xi(Shape shape) {
  const int ordered = simplex_axes(shape);
  const auto along = [&](int a) { return a < ordered ? 1 - (a + 1.0) / (ordered + 1) : 0.5; };
  return {along(0), along(1), dimension_of(shape) == 3 ? along(2) : 0};
}

/// A point well inside a shape.
inline Vec3 inner_xi(Shape shape) { return {0.6, 0.4, dimension_of(shape) == 3 ? 0.2 : 0}; }

}  // namespace hangfem
