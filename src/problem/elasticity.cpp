#include "problem/elasticity.h"

#include <fmt/core.h>

#include "base/error.h"
#include "fem/point_values.h"
#include "fem/quadrature.h"
#include "mesh/connectivity.h"
#include "mesh/plane.h"
#include "problem/conditions.h"

namespace hangfem {
namespace {

void require_supports(const CoarseMesh& mesh, const FacetMask& fixed) {
  const std::vector<std::vector<int>> loose =
      loose_parts(mesh, Joint::face, [&](int tree) { return fixed[tree] != 0; });
  if (loose.empty()) return;
  const Vec3 at = mesh.map(mesh.root(loose.front().front())).centre();
  throw InputError(
      fmt::format("the body at ({:g}, {:g}, {:g}) is free to move; hold one of its faces with -dirichlet_GROUP", at[0],
                  at[1], at[2]));
}

double von_mises_of(const Frame& stress) {
  const double mean = (stress[0][0] + stress[1][1] + stress[2][2]) / 3;
  double square = -3 * mean * mean;
  for (const Vec3& row : stress) square += dot(row, row);
  return std::sqrt(1.5 * std::max(square, 0.0));
}

}  // namespace

LinearProblem elasticity_from_options(const CoarseMesh& mesh) {
  const int dimension = mesh.dimension();
  require_xy_plane(mesh, "plane strain");
  LinearProblem problem{cell_formulas(mesh, "-young", "1").front(), {}, {}};
  problem.form.poisson_ratio = cell_formulas(mesh, "-poisson_ratio", "0.3").front();
  Conditions conditions(mesh);
  const std::vector<CellFormula> forces = cell_formulas(mesh, "-body_force", "0", dimension);
  const std::vector<std::vector<FacetFormula>> displacements = conditions.read("-dirichlet", dimension);
  const std::vector<std::vector<FacetFormula>> tractions = conditions.read("-traction", dimension);
  for (int c = 0; c < dimension; ++c) problem.equations.push_back({forces[c], displacements[c], tractions[c]});
  conditions.fix_the_rest(problem.equations);
  require_supports(mesh, problem.fixed(mesh));
  return problem;
}

std::vector<double> von_mises(const Nodes& nodes, const Form& form, std::span<const double> u) {
  const int components = nodes.basis().components;
  std::vector<double> sums(nodes.count());
  std::vector<int> counts(nodes.count());
  nodes.for_each_cell([&](const Cell& cell, const Element& element, std::span<const int> numbers) {
    const CellMap map = nodes.mesh().map(cell);
    const Tabulation& at_nodes = node_tabulation(element);
    for (std::size_t n = 0; n < numbers.size(); ++n) {
      const Vec3 xi = just_inside(cell.shape, at_nodes.points[n].xi);
      const Frame gradient = gradient_of(nodes, u, numbers, at_nodes.gradients[n], dual(map.jacobian(xi)));
      sums[numbers[n]] += von_mises_of(form.at(cell.tree(), map.position(xi)).flux(gradient, components));
      ++counts[numbers[n]];
    }
  });
  for (std::size_t node = 0; node < sums.size(); ++node) sums[node] /= std::max(counts[node], 1);
  return sums;
}

}  // namespace hangfem
