#include "lfa/stencil.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/error.h"
#include "fem/element/quadrature.h"

namespace hangfem::lfa {
namespace {

constexpr double rounding = 1e-12;

Stencil identity(int dimension) { return {dimension, {{{}, 1}}}; }

// `line` on each axis from `first` on, after `start`.
Stencil tensor_product(Stencil start, int first, const std::vector<double>& line) {
  for (int axis = first; axis < start.dimension; ++axis) {
    Stencil along{start.dimension, {}};
    Offset offset{};
    offset[axis] = -static_cast<int>(line.size() / 2);
    for (const double weight : line) {
      if (weight != 0) along.add(offset, weight);
      ++offset[axis];
    }
    start = start * along;
  }
  return start;
}

// Whether the stencil has derivatives of that order, which shows in its moments. A user's weights are rounded.
bool has_order(const Stencil& stencil, int order) {
  constexpr double negligible = 1e-4;
  for (int i = 0; i <= order; ++i) {
    for (int j = 0; i + j <= order; ++j) {
      double moment = 0;
      double size = 0;
      for (const auto& [k, weight] : stencil.entries) {
        const double term = weight * std::pow(k[0], i) * std::pow(k[1], j) * std::pow(k[2], order - i - j);
        moment += term;
        size += std::abs(weight);
      }
      if (std::abs(moment) > negligible * size) return true;
    }
  }
  return false;
}

// Of ∫ ∂u/∂k_a ∂v/∂k_b with elements of degree 1. Its entries are in the same order for all a and b.
Stencil derivatives(Shape shape, int a, int b) {
  const Element& cell = element(shape, {});
  const Tabulation& rule = tabulation(cell);
  Stencil result{cell.dimension(), {}};
  for (const Axes& axes : table(shape).orientations) {  // These cells fill a cube.
    const auto own = [&](int axis) { return std::find(axes.begin(), axes.end(), axis) - axes.begin(); };
    for (int pair = 0; pair < cell.node_count() * cell.node_count(); ++pair) {
      const auto [i, j] = std::div(pair, cell.node_count());
      Offset offset{};
      for (int k = 0; k < 3; ++k) offset[axes[k]] = static_cast<int>(cell.nodes()[j][k] - cell.nodes()[i][k]);
      for (std::size_t q = 0; q < rule.points.size(); ++q) {
        result.add(offset, rule.points[q].weight * rule.gradients[q][i][own(a)] * rule.gradients[q][j][own(b)]);
      }
    }
  }
  return result;
}

}  // namespace

void Stencil::add(const Offset& offset, double weight) {
  for (Entry& entry : entries) {
    if (entry.offset != offset) continue;
    entry.weight += weight;
    return;
  }
  entries.push_back({offset, weight});
}

double Stencil::at(const Offset& offset) const {
  const auto entry = std::find_if(entries.begin(), entries.end(), [&](const Entry& e) { return e.offset == offset; });
  return entry == entries.end() ? 0 : entry->weight;
}

Stencil operator*(const Stencil& a, const Stencil& b) {
  Stencil product{a.dimension, {}};
  for (const auto& [p, first] : a.entries) {
    for (const auto& [q, second] : b.entries) product.add({p[0] + q[0], p[1] + q[1], p[2] + q[2]}, first * second);
  }
  return product;
}

Stencil laplacian(int dimension) {
  Stencil result{dimension, {{{}, 2.0 * dimension}}};
  for (int axis = 0; axis < dimension; ++axis) {
    for (const int step : {-1, 1}) {
      Offset offset{};
      offset[axis] = step;
      result.add(offset, -1);
    }
  }
  return result;
}

Stencil box_stencil(int dimension, std::span<const double> weights) {
  const auto count = static_cast<int>(weights.size());
  const auto side = static_cast<int>(std::lround(std::pow(count, 1.0 / dimension)));
  if (side < 3 || side % 2 == 0 || std::lround(std::pow(side, dimension)) != count) {
    throw InputError(
        fmt::format("a stencil in {} dimensions fills a box of odd width, so it has {}, {} or more weights, not {}",
                    dimension, std::pow(3, dimension), std::pow(5, dimension), count));
  }
  if (weights[count / 2] == 0) throw InputError("the stencil's central weight is 0, so no point can be relaxed");
  Stencil result{dimension, {}};
  for (int i = 0; i < count; ++i) {
    const int radius = side / 2;
    const Offset offset{i % side - radius, i / side % side - radius, dimension == 3 ? i / side / side - radius : 0};
    if (weights[i] != 0) result.add(offset, weights[i] / weights[count / 2]);
  }
  return result;
}

Stencil element_laplacian(Shape shape, const Frame& edges) {
  static std::map<Shape, std::vector<Stencil>> known;
  const auto [entry, is_new] = known.try_emplace(shape);
  for (int term = 0; term < 9 && is_new; ++term) entry->second.push_back(derivatives(shape, term / 3, term % 3));
  const Frame inverse = dual(edges);
  Stencil result = entry->second.front();
  for (Stencil::Entry& sum : result.entries) sum.weight = 0;
  for (int term = 0; term < 9; ++term) {
    const double metric = hangfem::dot(inverse[term / 3], inverse[term % 3]);
    for (std::size_t k = 0; k < result.entries.size(); ++k)
      result.entries[k].weight += metric * entry->second[term].entries[k].weight;
  }
  const double centre = result.at({});
  for (Stencil::Entry& entry : result.entries) entry.weight /= centre;
  return result;
}

Stencil tetrahedron_laplacian(const std::array<Vec3, 4>& vertices) {
  Frame edges{vertices[1] - vertices[0], vertices[2] - vertices[1], vertices[3] - vertices[2]};
  double extent = 0;
  for (const Vec3& edge : edges) extent = std::max({extent, std::abs(edge[0]), std::abs(edge[1]), std::abs(edge[2])});
  for (Vec3& edge : edges) edge = (1 / extent) * edge;
  if (!(std::abs(determinant(edges)) > rounding)) {
    throw InputError("the tetrahedron is flat: its four vertices lie in one plane");
  }
  return element_laplacian(Shape::tetrahedron, edges);
}

Stencil linear_interpolation(Shape shape) {
  Stencil simplex = identity(dimension_of(shape));
  for (int bits = 1; bits < 1 << simplex_axes(shape); ++bits) {
    for (const int sign : {-1, 1}) simplex.add({sign * (bits & 1), sign * (bits >> 1 & 1), sign * (bits >> 2)}, 0.5);
  }
  return tensor_product(simplex, simplex_axes(shape), {0.5, 1, 0.5});
}

Stencil cubic_interpolation(int dimension) {
  return tensor_product(identity(dimension), 0, {-1.0 / 16, 0, 9.0 / 16, 1, 9.0 / 16, 0, -1.0 / 16});
}

Stencil rediscretised(const Stencil& fine) {
  constexpr int highest_order = 8;
  int order = 1;
  while (order < highest_order && !has_order(fine, order)) ++order;
  // A term without derivatives, which is the sum of the weights, does not scale with the spacing.
  const double scale = std::ldexp(1.0, -order);
  Stencil coarse{fine.dimension, {}};
  for (const auto& [offset, weight] : fine.entries) {
    coarse.add(offset, scale * weight);
    coarse.add({}, (1 - scale) * weight);
  }
  return coarse;
}

Stencil galerkin(const Stencil& fine, const Stencil& interpolation) {
  Stencil coarse{fine.dimension, {}};
  // Our interpolations are symmetric, so each is its own transpose.
  for (const auto& [k, weight] : (interpolation * fine * interpolation).entries) {
    if (k[0] % 2 != 0 || k[1] % 2 != 0 || k[2] % 2 != 0) continue;
    coarse.add({k[0] / 2, k[1] / 2, k[2] / 2}, std::ldexp(weight, -fine.dimension));
  }
  return coarse;
}

}  // namespace hangfem::lfa
