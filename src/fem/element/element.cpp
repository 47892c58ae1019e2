#include "fem/element/element.h"

#include <algorithm>
#include <bit>

#include "base/cached.h"

namespace hangfem {
namespace {

// On a product of simplices, the Lagrange function of a node is a product with one factor for each facet. For a node
// n steps from the facet, the factor is the binomial coefficient (t choose n) in the distance t.
struct Factors {
  std::array<double, max_degree + 1> value{1};
  std::array<double, max_degree + 1> slope{};
};

std::array<Factors, 6> factors(const std::array<double, 6>& distances) {
  std::array<Factors, 6> result;
  for (std::size_t f = 0; f < result.size(); ++f) {
    auto& [value, slope] = result[f];
    for (int n = 0; n < max_degree; ++n) {
      value[n + 1] = value[n] * (distances[f] - n) / (n + 1);
      slope[n + 1] = (slope[n] * (distances[f] - n) + value[n]) / (n + 1);
    }
  }
  return result;
}

// The value of a serendipity function at the centre of a square or cube, if its node lies on that.
double value_at_centre(const ShapeTable& shape, const Point& node, const Point& centre) {
  const FacetSet node_facets = shape.facets_at(node, 2);
  const FacetSet centre_facets = shape.facets_at(centre, 2);
  if ((node_facets & centre_facets) != centre_facets) return 0;
  const int dimension = shape.dimension - std::popcount(centre_facets);
  const bool is_vertex = std::popcount(node_facets) == shape.dimension;
  return std::ldexp(is_vertex ? 1 - dimension : 2, -dimension);
}

}  // namespace

Element::Element(Shape shape, Basis basis) : shape_(shape), basis_(basis) {
  const ShapeTable& reference = table(shape);
  const std::vector<Point> lattice = reference.lattice(degree());
  const auto is_node = [&](const Point& point) { return has_node(point, degree()); };
  std::copy_if(lattice.begin(), lattice.end(), std::back_inserter(nodes_), is_node);
  for (int node = 0; node < node_count(); ++node) {
    for (const Point& point : lattice) {
      Term term{.node = node, .weight = point == nodes_[node] ? 1.0 : 0.0};
      if (!is_node(point)) term.weight = value_at_centre(reference, nodes_[node], point);
      for (std::size_t f = 0; f < reference.facets.size(); ++f) {
        term.steps[f] = static_cast<int>(reference.facets[f].distance(point, degree()));
      }
      if (term.weight != 0) terms_.push_back(term);
    }
  }
}

bool Element::has_node(const Point& point, std::int64_t size) const {
  Point node{};
  for (int a = 0; a < 3; ++a) {
    if (point[a] * degree() % size != 0) return false;
    node[a] = point[a] * degree() / size;
  }
  return basis_.family == Family::lagrange || table(shape_).on_edge(node);
}

Element::Distances Element::distances(const Vec3& xi) const {
  const std::vector<Facet>& facets = table(shape_).facets;
  Distances result{};
  for (std::size_t f = 0; f < facets.size(); ++f) result[f] = degree() * facets[f].distance(xi);
  return result;
}

std::vector<double> Element::values(const Point& point, std::int64_t size) const {
  const std::vector<Facet>& facets = table(shape_).facets;
  Distances exact{};
  for (std::size_t f = 0; f < facets.size(); ++f) {
    exact[f] = static_cast<double>(degree() * facets[f].distance(point, size)) / static_cast<double>(size);
  }
  return values_at(exact);
}

std::vector<double> Element::values(const Vec3& xi) const { return values_at(distances(xi)); }

std::vector<double> Element::values_at(const Distances& distances) const {
  const std::array<Factors, 6> factor = factors(distances);
  std::vector<double> result(nodes_.size());
  for (const auto& [node, weight, steps] : terms_) {
    double product = weight;
    for (std::size_t f = 0; f < steps.size(); ++f) product *= factor[f].value[steps[f]];
    result[node] += product;
  }
  return result;
}

std::vector<Vec3> Element::gradients(const Vec3& xi) const {
  const std::vector<Facet>& facets = table(shape_).facets;
  const std::array<Factors, 6> factor = factors(distances(xi));
  std::vector<Vec3> result(nodes_.size());
  for (const auto& [node, weight, steps] : terms_) {
    for (std::size_t derived = 0; derived < facets.size(); ++derived) {
      double product = weight * degree();
      for (std::size_t f = 0; f < facets.size(); ++f) {
        product *= f == derived ? factor[f].slope[steps[f]] : factor[f].value[steps[f]];
      }
      for (int a = 0; a < 3; ++a) result[node][a] += product * facets[derived].normal[a];
    }
  }
  return result;
}

const Element& element(Shape shape, Basis basis) {
  basis.components = 1;
  return cached(std::pair(shape, basis), [&] { return Element(shape, basis); });
}

}  // namespace hangfem
