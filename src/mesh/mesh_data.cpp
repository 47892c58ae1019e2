#include "mesh/mesh_data.h"

#include <algorithm>
#include <bit>

namespace hangfem {

const std::vector<Point>& geometry_nodes(Shape shape) {
  static const auto all = [] {
    std::vector<std::vector<Point>> result;
    for (const Shape each : all_shapes) {
      std::vector<Point> points = table(each).lattice(2);
      const auto facet_count = [&](const Point& point) { return std::popcount(table(each).facets_at(point, 2)); };
      std::stable_sort(points.begin(), points.end(),
                       [&](const Point& a, const Point& b) { return facet_count(a) > facet_count(b); });
      result.push_back(points);
    }
    return result;
  }();
  return all[static_cast<int>(shape)];
}

void MeshData::add(Shape shape, std::span<const int> element_nodes, std::int64_t tag) {
  elements.push_back({shape, static_cast<int>(nodes.size()), static_cast<int>(element_nodes.size()), tag});
  nodes.insert(nodes.end(), element_nodes.begin(), element_nodes.end());
}

void MeshData::reorient(const Element& element, std::span<const int> vertices) {
  const ShapeTable& shape = table(element.shape);
  const std::vector<Point>& positions = geometry_nodes(element.shape);
  // Each node is the centre of a vertex, edge, face or cell, and so is known by that part's vertices.
  const auto vertex_set = [&](int node, bool renumbered) {
    const FacetSet facets = shape.facets_at(positions[node], 2);
    unsigned set = 0;
    for (int v = 0; v < std::ssize(shape.vertices); ++v) {
      if ((shape.vertex_facets[v] & facets) == facets) set |= 1U << (renumbered ? vertices[v] : v);
    }
    return set;
  };
  std::vector<unsigned> old_sets(element.node_count);
  for (int n = 0; n < element.node_count; ++n) old_sets[n] = vertex_set(n, false);
  const std::vector<int> old_nodes(nodes_of(element).begin(), nodes_of(element).end());
  for (int n = 0; n < element.node_count; ++n) {
    const auto old = std::find(old_sets.begin(), old_sets.end(), vertex_set(n, true));
    nodes[element.first_node + n] = old_nodes.at(old - old_sets.begin());
  }
}

}  // namespace hangfem
