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

ShapeTable make_table(Shape shape, std::string_view name) {
  ShapeTable result;
  result.name = name;
  result.dimension = dimension_of(shape);
  add_simplex(result.facets, 0, simplex_axes(shape));
  for (int a = simplex_axes(shape); a < result.dimension; ++a) add_simplex(result.facets, a, a + 1);

  result.vertices = result.lattice(1);
  for (const Point& vertex : result.vertices) result.vertex_facets.push_back(result.facets_at(vertex, 1));
  for (const Facet& facet : result.facets) {
    std::copy_if(result.vertices.begin(), result.vertices.end(),
                 std::back_inserter(result.facet_corners.emplace_back()),
                 [&](const Point& vertex) { return facet.distance(vertex, 1) == 0; });
  }
  for (const Point& point : result.lattice(2)) {
    if (std::popcount(result.facets_at(point, 2)) == result.dimension - 1) result.edge_middles.push_back(point);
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
  return result;
}

}  // namespace

bool ShapeTable::contains(const Point& point, std::int64_t size) const {
  return std::all_of(facets.begin(), facets.end(), [&](const Facet& f) { return f.distance(point, size) >= 0; });
}

FacetSet ShapeTable::facets_at(const Point& point, std::int64_t size) const {
  FacetSet set = 0;
  for (std::size_t f = 0; f < facets.size(); ++f) {
    if (facets[f].distance(point, size) == 0) set |= 1U << f;
  }
  return set;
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

const ShapeTable& table(Shape shape) {
  static const std::array tables{make_table(Shape::triangle, "triangle"),
                                 make_table(Shape::quadrilateral, "quadrilateral"),
                                 make_table(Shape::tetrahedron, "tetrahedron"), make_table(Shape::wedge, "wedge"),
                                 make_table(Shape::hexahedron, "hexahedron")};
  return tables[static_cast<int>(shape)];
}

Point facet_centre(Shape shape, int facet) {
  const std::vector<Point>& corners = table(shape).facet_corners[facet];
  Point centre{};
  for (const Point& corner : corners) {
    for (int a = 0; a < 3; ++a) centre[a] += corner[a] * (facet_centre_size / std::ssize(corners));
  }
  return centre;
}

}  // namespace hangfem
