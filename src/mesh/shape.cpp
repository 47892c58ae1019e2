#include "mesh/shape.h"

#include <algorithm>
#include <bit>

namespace hangfem {
namespace {

// The facets of the simplex 1 ≥ x[first] ≥ ... ≥ x[last − 1] ≥ 0.
void add_simplex(std::vector<Facet>& facets, int first, int last) {
  for (int a = first; a <= last; ++a) {
    Facet facet{.offset = a == first ? 1 : 0};
    if (a > first) facet.normal[a - 1] = 1;
    if (a < last) facet.normal[a] = -1;
    facets.push_back(facet);
  }
}

bool lies_inside(const ShapeTable& shape, const ShapeTable::Child& child) {
  return std::all_of(shape.vertices.begin(), shape.vertices.end(), [&](const Point& vertex) {
    Point point = child.corner;
    for (int a = 0; a < 3; ++a) point[child.axes[a]] += vertex[a];
    return shape.contains(point, 2);
  });
}

std::vector<ShapeTable::Corner> corners_of(const ShapeTable& shape, FacetSet part) {
  std::vector<int> vertices;
  for (int v = 0; v < std::ssize(shape.vertices); ++v) {
    if ((shape.vertex_facets[v] & part) == part) vertices.push_back(v);
  }
  std::vector<ShapeTable::Corner> corners;
  for (const int origin : vertices) {
    ShapeTable::Corner& corner = corners.emplace_back(ShapeTable::Corner{.vertex = origin});
    for (const int end : vertices) {
      const unsigned left = shape.vertex_facets[origin] & ~shape.vertex_facets[end];
      if (!std::has_single_bit(left)) continue;
      corner.ends[corner.edge_count] = end;
      corner.leaves[corner.edge_count++] = shape.facets[std::countr_zero(left)];
    }
  }
  return corners;
}

// A cone is an order of 0 and the three entries of a direction.
std::uint8_t cones_in(const ShapeTable& shape, FacetSet part) {
  std::uint8_t count = 0;
  std::array<std::int64_t, 4> ranks{0, 1, 2, 3};
  do {
    const Point direction{ranks[1] - ranks[0], ranks[2] - ranks[0], ranks[3] - ranks[0]};
    bool enters = true;
    for (std::size_t f = 0; f < shape.facets.size(); ++f)
      enters = enters && ((part >> f & 1U) == 0 || shape.facets[f].distance(direction, 0) > 0);
    count += enters ? 1 : 0;
  } while (std::next_permutation(ranks.begin(), ranks.end()));
  return count;
}

Point centre_of(const std::vector<Point>& corners) {
  Point centre{};
  for (const Point& corner : corners) {
    for (int a = 0; a < 3; ++a) centre[a] += corner[a] * (facet_centre_size / std::ssize(corners));
  }
  return centre;
}

ShapeTable make_table(Shape shape, std::string_view name) {
  ShapeTable result;
  result.name = name;
  result.shape = shape;
  result.dimension = dimension_of(shape);
  add_simplex(result.facets, 0, simplex_axes(shape));
  for (int a = simplex_axes(shape); a < result.dimension; ++a) add_simplex(result.facets, a, a + 1);

  result.vertices = result.lattice(1);
  for (const Point& vertex : result.vertices) result.vertex_facets.push_back(result.facets_at(vertex, 1));
  for (const Facet& facet : result.facets) {
    std::copy_if(result.vertices.begin(), result.vertices.end(),
                 std::back_inserter(result.facet_corners.emplace_back()),
                 [&](const Point& vertex) { return facet.distance(vertex, 1) == 0; });
    result.facet_centres.push_back(centre_of(result.facet_corners.back()));
  }
  for (const Point& point : result.lattice(2)) {
    if (std::popcount(result.facets_at(point, 2)) == result.dimension - 1) result.edge_middles.push_back(point);
  }

  for (unsigned part = 1; part < 1U << result.facets.size(); ++part) {
    result.corners[part] = corners_of(result, part);
    result.cones[part] = cones_in(result, part);
  }
  Axes axes{0, 1, 2};
  do {
    result.orientations.push_back(axes);
  } while (std::next_permutation(axes.begin(), axes.begin() + simplex_axes(shape)));

  for (int cube = 0; cube < child_count(shape); ++cube) {
    for (const Axes& orientation : result.orientations) {
      const ShapeTable::Child child{{cube & 1, (cube >> 1) & 1, cube >> 2}, orientation};
      if (lies_inside(result, child)) result.children.push_back(child);
    }
  }
  for (const Point& point : result.lattice(8)) {  // It has a point inside each edge, face and cell of the children.
    for (unsigned bit = 1; const ShapeTable::Child& child : result.children) {
      const auto along = [&](int a) { return point[child.axes[a]] - 4 * child.corner[child.axes[a]]; };
      if (result.contains({along(0), along(1), along(2)}, 4)) result.children_by_sides[sides_of(point, 8)] |= bit;
      bit *= 2;
    }
  }
  return result;
}

}  // namespace

bool ShapeTable::contains(const Point& point, std::int64_t size) const {
  return std::all_of(facets.begin(), facets.end(), [&](const Facet& f) { return f.distance(point, size) >= 0; });
}

std::vector<Point> ShapeTable::lattice(int size) const {
  std::vector<Point> points;
  for (int z = 0; z <= (dimension == 3 ? size : 0); ++z) {
    for (int y = 0; y <= size; ++y) {
      for (int x = 0; x <= size; ++x) {
        if (contains({x, y, z}, size)) points.push_back({x, y, z});
      }
    }
  }
  return points;
}

bool ShapeTable::on_edge(const Point& point) const { return std::popcount(facets_at(point, 2)) >= dimension - 1; }

std::array<ShapeTable, all_shapes.size()> make_shape_tables() {
  return {make_table(Shape::triangle, "triangle"), make_table(Shape::quadrilateral, "quadrilateral"),
          make_table(Shape::tetrahedron, "tetrahedron"), make_table(Shape::wedge, "wedge"),
          make_table(Shape::hexahedron, "hexahedron")};
}

}  // namespace hangfem
