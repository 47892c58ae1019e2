#include "mesh/bends.h"

#include <algorithm>
#include <bit>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "base/cached.h"

namespace hangfem {
namespace {

using Bend = MeshData::Bend;
using Scalar = std::vector<std::pair<Exponents, double>>;  // a polynomial

Scalar times_affine(const Scalar& polynomial, double constant, const Vec3& slope) {
  std::map<Exponents, double> product;
  for (const auto& [exponents, value] : polynomial) {
    if (constant != 0) product[exponents] += constant * value;
    for (int a = 0; a < 3; ++a) {
      Exponents raised = exponents;
      ++raised[a];
      if (slope[a] != 0) product[raised] += slope[a] * value;
    }
  }
  return {product.begin(), product.end()};
}

// Multiplies by the factor of one simplex, with the given facets, in the function that is 1 at a node. On the node's
// part that is Lagrange's function, in Silvester's form. Off it, the barycentric coordinates that vanish there are
// shared among the others, which spreads the bend evenly and does not swing.
void multiply_by_simplex(std::span<const Facet> facets, const Point& node, int order, Scalar& function) {
  const auto normal = [](const Facet& facet) {
    return to_reference({facet.normal[0], facet.normal[1], facet.normal[2]}, 1);
  };
  const auto is_off = [&](const Facet& facet) { return facet.distance(node, order) != 0; };
  const auto count = static_cast<double>(std::ranges::count_if(facets, is_off));
  double shared_offset = 0;
  Vec3 shared_slope{};
  for (const Facet& facet : facets) {
    shared_offset += is_off(facet) ? 0 : facet.offset / count;
    shared_slope += (is_off(facet) ? 0 : 1 / count) * normal(facet);
  }
  for (const Facet& facet : facets) {
    if (!is_off(facet)) continue;
    const double scale = count == 1 ? 1 : order;
    function = times_affine(function, scale * facet.offset, scale * normal(facet));
    for (int j = 1; j < facet.distance(node, order) && count > 1; ++j) {
      function = times_affine(function, (order * (facet.offset + shared_offset) - j) / (j + 1),
                              order / (j + 1.0) * (normal(facet) + shared_slope));
    }
  }
}

const Scalar& blend(Shape shape, const Point& node, int order) {
  const auto key =
      static_cast<int>(((node[0] * 16 + node[1]) * 16 + node[2]) * 16 + order) * 8 + static_cast<int>(shape);
  return cached(key, [&] {
    Scalar function{{{}, 1}};
    std::span<const Facet> facets = table(shape).facets;
    for (std::size_t count = simplex_axes(shape) + 1; !facets.empty(); facets = facets.subspan(std::exchange(count, 2)))
      multiply_by_simplex(facets.first(count), node, order, function);
    return function;
  });
}

std::span<const int> vertices_of(const MeshData& data, const MeshData::Element& element) {
  return data.nodes_of(element).first(table(element.shape).vertices.size());
}

// Calls visit(bend, its node in the element's lattice).
template <class Visit>
void for_each_bend(const MeshData& data, const MeshData::Element& element, const Visit& visit) {
  const std::span<const int> vertices = vertices_of(data, element);
  const std::vector<Point>& places = table(element.shape).vertices;
  for (std::size_t v = 0; v < vertices.size() && !data.bends.empty(); ++v) {
    for (const Bend& bend : std::span(std::ranges::lower_bound(data.bends, vertices[v], {}, &Bend::origin),
                                      std::ranges::upper_bound(data.bends, vertices[v], {}, &Bend::origin))) {
      Point node{places[v][0] * bend.order, places[v][1] * bend.order, places[v][2] * bend.order};
      int axis = 0;
      for (; axis < 3 && bend.ends[axis] >= 0; ++axis) {
        const auto end = std::ranges::find(vertices, bend.ends[axis]);
        if (end == vertices.end()) break;
        for (int a = 0; a < 3; ++a) node[a] += bend.steps[axis] * (places[end - vertices.begin()][a] - places[v][a]);
      }
      if (axis == 3 || bend.ends[axis] < 0) visit(bend, node);
    }
  }
}

std::vector<Vec3> positions_of(const MeshData& data, const MeshData::Element& element) {
  std::vector<Vec3> nodes;
  nodes.reserve(element.node_count);
  for (const int node : data.nodes_of(element)) nodes.push_back(data.points[node]);
  return nodes;
}

// Names a node that lies inside a part, from the part's first vertex.
Bend bend_at(const ShapeTable& shape, std::span<const int> vertices, FacetSet part, const Point& node, int order) {
  Bend bend{.order = static_cast<std::uint8_t>(order)};
  std::optional<FacetSet> origin;
  for (std::size_t v = 0, axis = 0; v < vertices.size(); ++v) {
    if ((shape.vertex_facets[v] & part) != part) continue;
    if (!origin) std::tie(origin, bend.origin) = std::pair(shape.vertex_facets[v], vertices[v]);
    const unsigned left = *origin & ~shape.vertex_facets[v];
    if (!std::has_single_bit(left)) continue;
    bend.ends[axis] = vertices[v];
    bend.steps[axis++] = static_cast<std::uint8_t>(shape.facets[std::countr_zero(left)].distance(node, order));
  }
  return bend;
}

std::vector<FacetSet> parts_in(const ShapeTable& shape, int dimension) {
  if (dimension >= shape.dimension)
    return dimension == shape.dimension ? std::vector<FacetSet>{0} : std::vector<FacetSet>();
  std::vector<FacetSet> parts;
  for (std::size_t f = 0; f < shape.facets.size() && dimension == 2; ++f) parts.push_back(1U << f);
  for (const Point& middle : dimension == 1 ? shape.edge_middles : std::vector<Point>())
    parts.push_back(shape.facets_at(middle, 2));
  return parts;
}

bool is_tangled(const MeshData& data, const MeshData::Element& element) {
  if (element.node_count == std::ssize(table(element.shape).vertices) && !is_bent(data, element)) return false;
  const std::vector<Monomial> terms = map_terms(data, element);
  const CellMap map(terms, Cell::root(0, element.shape));
  if (!map.invertible()) return true;
  // Curving can turn a sliver inside out as a whole.
  const std::vector<Monomial> straight = fit_geometry(
      element.shape, std::span<const Vec3>(positions_of(data, element)).first(table(element.shape).vertices.size()));
  const Frame before = CellMap(straight, Cell::root(0, element.shape)).jacobian(centre_xi(element.shape));
  Frame after = map.jacobian(centre_xi(element.shape));
  if (dimension_of(element.shape) == 2) after[2] = before[2];
  return determinant(before) * determinant(after) < 0;
}

}  // namespace

bool is_bent(const MeshData& data, const MeshData::Element& element) {
  bool has_one = false;
  for_each_bend(data, element, [&](const Bend& /*bend*/, const Point& /*node*/) { has_one = true; });
  return has_one;
}

std::vector<Monomial> map_terms(const MeshData& data, const MeshData::Element& element) {
  const std::vector<Vec3> nodes = positions_of(data, element);
  std::vector<Monomial> terms = fit_geometry(element.shape, nodes);
  constexpr int size = max_order + 1;
  std::vector<int> places;  // of the terms, by their exponents
  const auto place_of = [&](const Exponents& e) -> int& { return places[(e[0] * size + e[1]) * size + e[2]]; };
  for_each_bend(data, element, [&](const Bend& bend, const Point& node) {
    if (places.empty()) {
      places.assign(std::size_t{size} * size * size, -1);
      for (int k = 0; const Monomial& term : terms) place_of(term.exponents) = k++;
    }
    for (const auto& [exponents, weight] : blend(element.shape, node, bend.order)) {
      int& place = place_of(exponents);
      if (place < 0) place = static_cast<int>(terms.size());
      if (place == std::ssize(terms)) terms.push_back({{}, exponents});
      terms[place].coefficient += weight * bend.offset;
    }
  });
  if (places.empty()) return terms;
  const auto higher = terms.begin() + 1 + dimension_of(element.shape);
  const double noise = 1e-3 * position_noise(element.shape, nodes);
  terms.erase(
      std::remove_if(higher, terms.end(), [&](const Monomial& term) { return norm(term.coefficient) <= noise; }),
      terms.end());
  std::ranges::stable_sort(std::span(terms).subspan(1 + dimension_of(element.shape)), {},
                           [](const Monomial& term) { return std::ranges::max(term.exponents); });
  return terms;
}

std::vector<ElementPart> parts_of(const MeshData& data, int dimension,
                                  const std::function<bool(const ElementPart&)>& wanted) {
  std::vector<ElementPart> result;
  std::set<MeshData::Face> seen;
  for (int e = 0; e < std::ssize(data.elements); ++e) {
    const ShapeTable& shape = table(data.elements[e].shape);
    const std::span<const int> vertices = vertices_of(data, data.elements[e]);
    for (const FacetSet facets :
         cached(std::pair(shape.shape, dimension), [&] { return parts_in(shape, dimension); })) {
      ElementPart part{e, facets};
      for (std::size_t v = 0, count = 0; v < vertices.size() && dimension < 3; ++v) {
        if ((shape.vertex_facets[v] & facets) == facets) part.vertices[count++] = vertices[v];
      }
      std::ranges::sort(part.vertices, std::greater());
      if (wanted(part) && (facets == 0 || seen.insert(part.vertices).second)) result.push_back(part);
    }
  }
  return result;
}

std::vector<Bend> bends_of(const MeshData& data, const ElementPart& part, int order, double tolerance,
                           const BendTarget& target) {
  const MeshData::Element& element = data.elements[part.element];
  const ShapeTable& shape = table(element.shape);
  const std::vector<Point>& nodes = cached(std::tuple(element.shape, part.facets, order), [&] {
    std::vector<Point> inside = shape.lattice(order);
    std::erase_if(inside, [&](const Point& node) { return shape.facets_at(node, order) != part.facets; });
    return inside;
  });
  if (nodes.empty()) return {};
  const std::vector<Monomial> terms = map_terms(data, element);
  const CellMap map(terms, Cell::root(0, element.shape));
  std::vector<Bend> bends;
  for (const Point& node : nodes) {
    const Vec3 position = map.position(to_reference(node, order));
    const std::optional<Vec3> wanted = target(node, position);
    if (!wanted) return {};
    bends.push_back(bend_at(shape, vertices_of(data, element), part.facets, node, order));
    bends.back().offset = *wanted - position;
  }
  const double least = tolerance + 10 * position_noise(element.shape, positions_of(data, element));
  if (std::ranges::all_of(bends, [&](const Bend& bend) { return norm(bend.offset) <= least; })) bends.clear();
  return bends;
}

void add_bends(MeshData& data, const std::vector<Bend>& bends) {
  data.bends.insert(data.bends.end(), bends.begin(), bends.end());
  std::ranges::stable_sort(data.bends, {}, &Bend::origin);
}

std::vector<int> tangled_elements(const MeshData& data) {
  std::vector<int> tangled;
  for (int e = 0; e < std::ssize(data.elements); ++e) {
    if (is_tangled(data, data.elements[e])) tangled.push_back(e);
  }
  return tangled;
}

std::vector<int> straighten_tangled(MeshData& data) {
  std::vector<int> straightened;
  for (std::size_t before = 0; before != data.bends.size();) {
    before = data.bends.size();
    std::vector<bool> is_dropped(before);
    for (const int e : tangled_elements(data)) {
      straightened.push_back(e);
      for_each_bend(data, data.elements[e], [&](const Bend& bend, const Point& /*node*/) {
        is_dropped[&bend - data.bends.data()] = bend.follows_model;
      });
    }
    std::vector<Bend> kept;
    for (std::size_t b = 0; b < before; ++b) {
      if (!is_dropped[b]) kept.push_back(data.bends[b]);
    }
    data.bends = std::move(kept);
  }
  return straightened;
}

}  // namespace hangfem
