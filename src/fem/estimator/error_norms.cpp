#include "fem/estimator/error_norms.h"

#include <algorithm>

#include "base/communication.h"
#include "base/error.h"
#include "fem/element/quadrature.h"

namespace hangfem {
namespace {

// The error is not a polynomial of the element's degree, and is smallest just at the points of the usual rule.
constexpr int extra_degree = 2;

// Fourth-order differences along the cell's axes. They stay inside the cell, beyond which the formula may have a kink.
Vec3 reference_gradient(const Formula& f, const Vec3& position, const Frame& jacobian, Shape shape, const Vec3& xi) {
  double step = 1e-3;
  for (const Facet& facet : table(shape).facets) step = std::min(step, facet.distance(xi) / 4);
  Vec3 gradient{};
  for (int a = 0; a < dimension_of(shape); ++a) {
    const auto difference = [&](double h) { return f(position + h * jacobian[a]) - f(position - h * jacobian[a]); };
    gradient[a] = (8 * difference(step) - difference(2 * step)) / (12 * step);
  }
  return gradient;
}

}  // namespace

ErrorNorms error_norms(const Nodes& nodes, std::span<const double> u, const Formula& exact) {
  ErrorNorms squares;
  const auto add_cell = [&](const Cell& cell, const Element& element, std::span<const int> numbers) {
    const CellMap map = nodes.mesh().map(cell);
    const Tabulation& rule = tabulation(element, extra_degree);
    for (std::size_t q = 0; q < rule.points.size(); ++q) {
      const auto& [xi, weight] = rule.points[q];
      const Vec3 position = map.position(xi);
      const Frame jacobian = map.jacobian(xi);
      double error = -exact(position);
      Vec3 slope = -1 * reference_gradient(exact, position, jacobian, cell.shape, xi);
      for (std::size_t i = 0; i < numbers.size(); ++i) {
        error += u[numbers[i]] * rule.values[q][i];
        slope += u[numbers[i]] * rule.gradients[q][i];
      }
      const Vec3 gradient = dual(jacobian) * slope;
      const double volume = weight * std::abs(determinant(jacobian));
      squares.l2 += volume * error * error;
      squares.h1 += volume * dot(gradient, gradient);
    }
  };
  collectively(nodes.comm(), [&] { nodes.for_each_cell(add_cell); });
  return {std::sqrt(global_sum(nodes.comm(), squares.l2)), std::sqrt(global_sum(nodes.comm(), squares.h1))};
}

ErrorNorms error_norms(const Nodes& nodes, std::span<const double> u, const std::vector<Formula>& exact) {
  ErrorNorms all;
  for (int c = 0; c < std::ssize(exact); ++c) {
    const ErrorNorms one = error_norms(nodes, nodes.component(u, c), exact[c]);
    all = {std::hypot(all.l2, one.l2), std::hypot(all.h1, one.h1)};
  }
  return all;
}

}  // namespace hangfem
