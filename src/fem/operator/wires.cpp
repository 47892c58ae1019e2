#include "fem/operator/wires.h"

#include <algorithm>
#include <functional>
#include <map>

#include "fem/element/quadrature.h"

namespace hangfem {
namespace {

// By tree, its edges or vertices that the wire has, each by the facets that meet there. Each is in only one tree.
std::multimap<int, FacetSet> parts_by_tree(const CoarseMesh& mesh, const Wire& wire) {
  const auto is_edge = [](const std::array<int, 2>& part) { return part[1] != PointName::none; };
  const bool has_edges = std::ranges::any_of(wire, is_edge);
  std::multimap<int, FacetSet> result;
  for (const std::array<int, 2>& part : wire) {
    if (is_edge(part) != has_edges) continue;
    const Place place = mesh.place(middle_of(part));
    result.emplace(place.tree, facets_at(mesh.root(place.tree).shape, place.point, tree_size));
  }
  return result;
}

// The vertices of a cell on such a part of its tree, if they span a piece of that.
std::vector<Vec3> piece_of(const Cell& cell, FacetSet part) {
  std::vector<Vec3> ends;
  const ShapeTable& shape = table(cell.shape);
  for (const Point& vertex : shape.vertices) {
    if ((shape.facets_at(cell.to_tree(vertex, 1), tree_size) & part) == part) ends.push_back(to_reference(vertex, 1));
  }
  return std::ssize(ends) ==
                 std::ranges::count_if(shape.vertex_facets, [&](FacetSet at) { return (at & part) == part; })
             ? ends
             : std::vector<Vec3>();
}

// The weights are lengths in space, or 1 for a point.
std::vector<QuadraturePoint> rule_on(const CellMap& map, const std::vector<Vec3>& ends) {
  if (ends.size() < 2) return ends.empty() ? std::vector<QuadraturePoint>() : std::vector{QuadraturePoint{ends[0], 1}};
  std::vector<QuadraturePoint> rule = facet_quadrature(ends, 2 * max_degree);
  for (auto& [xi, weight] : rule) weight *= norm(map.jacobian(xi) * (ends[1] - ends[0]));
  return rule;
}

}  // namespace

void for_each_wire_point(const CoarseMesh& mesh, const Wire& wire,
                         const std::function<void(const Vec3&, double)>& visit) {
  for (const auto& [tree, part] : parts_by_tree(mesh, wire)) {
    const CellMap map = mesh.map(mesh.root(tree));
    for (const auto& [xi, weight] : rule_on(map, piece_of(mesh.root(tree), part))) visit(map.position(xi), weight);
  }
}

double add_wire_load(const Nodes& nodes, const FacetFormula& g, std::span<double> load) {
  if (g.wire.empty()) return 0;
  const std::multimap<int, FacetSet> parts = parts_by_tree(nodes.mesh(), g.wire);
  double total = 0;
  nodes.for_each_cell([&](const Cell& cell, const Element& element, std::span<const int> numbers) {
    for (auto [part, end] = parts.equal_range(cell.tree()); part != end; ++part) {
      const CellMap map = nodes.mesh().map(cell);
      for (const auto& [xi, weight] : rule_on(map, piece_of(cell, part->second))) {
        const double density = weight * g.load(map.position(xi), {}, 0);
        total += density;
        for (int i = 0; const double value : element.values(xi)) load[numbers[i++]] += density * value;
      }
    }
  });
  return total;
}

}  // namespace hangfem
