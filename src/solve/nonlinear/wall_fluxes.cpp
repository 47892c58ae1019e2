#include "solve/nonlinear/wall_fluxes.h"

#include <algorithm>
#include <numeric>
#include "constraint/cell_function.h"
#include "fem/operator/facets.h"

namespace hangfem {

WallFluxes::WallFluxes(const Equations& equations, const SystemSolution& solution)
    : equations_(&equations), solution_(&solution), residual_(equations.residual_in_cells(solution.u, solution.ease)) {}

// The residual, tested with a function that is 1 on the facets, is the flux through them. At their rim that function
// reaches onto other walls, whose share must be taken off again.
double WallFluxes::total(const Group& group, int component) const {
  const FunctionSpace& space = equations_->space();
  const int field = space.field_of_component(component);
  const FacetMask facets = space.mesh().facets_of(group);
  const std::vector<double> test = space.dofs(field).indicator(facets);
  double sum = std::transform_reduce(test.begin(), test.end(), space.component(residual_, component).begin(), 0.0);

  for_each_facet(space.dofs(field).nodes(), space.field(field).supported_facets() - facets, [&](const CellFacet& side) {
    if (std::ranges::all_of(side.numbers, [&](int node) { return test[node] == 0; })) return;
    CellFunction u(space, solution_->u, [&](Shape /*shape*/) { return side.rule->points; });
    u.move_to(space.find(side.cell));
    for (int q = 0; q < u.point_count(); ++q) {
      double weight = 0;
      for (std::size_t i = 0; i < side.numbers.size(); ++i) weight += test[side.numbers[i]] * side.rule->values[q][i];
      Site site = u.site(q);
      site.ease = solution_->ease;
      PointTerms terms{};
      equations_->physics().terms(site, u.state(q), terms);
      sum -= weight * side.points[q].weight * dot(terms[component].gradient, side.points[q].normal);
    }
  });
  return global_sum(space.comm(), sum);
}

double WallFluxes::mean(const Group& group, int component) const {
  const FunctionSpace& space = equations_->space();
  double area = 0;
  for_each_facet(space.dofs(space.field_of_component(component)).nodes(), space.mesh().facets_of(group),
                 [&](const CellFacet& side) {
                   for (const CellFacet::Point& point : side.points) area += point.weight;
                 });
  return total(group, component) / global_sum(space.comm(), area);
}

}  // namespace hangfem
