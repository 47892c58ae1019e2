#include "solve/flow/results.h"

#include <algorithm>
#include <numeric>

#include "base/error.h"
#include "fem/dofs/point_values.h"
#include "fem/operator/facets.h"
#include "solve/flow/sampler.h"

namespace hangfem {
namespace {

// The flux of one component of the momentum, or of the heat.
Vec3 flux_at(const FlowCoefficients& coefficients, const Sampler& u, int field, int component, int point) {
  if (field == temperature_field) return coefficients.diffusivity * u.gradient(field, point)[0];
  return coefficients.momentum_flux(component, u.gradient(field, point), u.value(pressure_field, 0, point));
}

}  // namespace

WallFluxes::WallFluxes(const FlowEquations& equations, const MixedFunction& u, const FlowCoefficients& coefficients)
    : equations_(&equations), u_(&u), coefficients_(coefficients), residual_(equations.residual(u, coefficients)) {}

// The residual, tested with a function that is 1 on the facets, is the flux through them. At their rim that function
// reaches onto other walls, whose share must be taken off again.
double WallFluxes::total(const FacetMask& facets, int field, int component) const {
  const MixedSpace& space = equations_->space();
  const std::vector<double> test = space.space(field).lifting(std::vector<FacetFormula>{{facets, {"test", "1"}}});
  const std::vector<double>& residual = residual_[space.first_component(field) + component];
  double sum = std::transform_reduce(test.begin(), test.end(), residual.begin(), 0.0);

  const FacetMask others = space.field(field).dirichlet - facets;
  for_each_facet(space.space(field).nodes(), others, [&](const CellFacet& side) {
    if (std::ranges::all_of(side.numbers, [&](int node) { return test[node] == 0; })) return;
    Sampler u(space, *u_, side.cell.shape, side.rule->points);
    u.move_to(space.find(side.cell));
    for (int q = 0; q < std::ssize(side.points); ++q) {
      double weight = 0;
      for (std::size_t i = 0; i < side.numbers.size(); ++i) weight += test[side.numbers[i]] * side.rule->values[q][i];
      const Vec3 flux = flux_at(coefficients_, u, field, component, q);
      sum -= weight * side.points[q].weight * dot(flux, side.points[q].normal);
    }
  });
  return global_sum(space.comm(), sum);
}

std::vector<double> WallFluxes::force_on(const Group& group) const {
  const CoarseMesh& mesh = equations_->space().mesh();
  std::vector<double> force(mesh.dimension());
  for (int a = 0; a < mesh.dimension(); ++a) force[a] = -total(mesh.facets_of(group), velocity_field, a);
  return force;
}

double WallFluxes::nusselt_number(const Group& group) const {
  const MixedSpace& space = equations_->space();
  const FacetMask facets = space.mesh().facets_of(group);
  double area = 0;
  for_each_facet(space.space(temperature_field).nodes(), facets, [&](const CellFacet& side) {
    for (const CellFacet::Point& point : side.points) area += point.weight;
  });
  return total(facets, temperature_field, 0) / coefficients_.diffusivity / global_sum(space.comm(), area);
}

std::vector<double> values_at(const MixedSpace& space, const MixedFunction& u, const Place& place) {
  std::vector<double> values(u.size());
  if (const std::optional<CellPoint> found = find_cell(space.space(velocity_field).nodes(), place)) {
    Sampler sampler(space, u, found->cell.shape, {{found->xi}});
    sampler.move_to(space.find(found->cell));
    for (int field = 0; field < space.field_count(); ++field) {
      for (int c = 0; c < space.field(field).components; ++c) {
        values[space.first_component(field) + c] = sampler.value(field, c, 0);
      }
    }
  }
  for (double& value : values) value = global_sum(space.comm(), value);
  return values;
}

ErrorNorms field_error(const MixedSpace& space, const MixedFunction& u, int field, const std::vector<Formula>& exact) {
  ErrorNorms all;
  for (int c = 0; c < std::ssize(exact); ++c) {
    const ErrorNorms one = error_norms(space.space(field).nodes(), u[space.first_component(field) + c], exact[c]);
    all = {std::hypot(all.l2, one.l2), std::hypot(all.h1, one.h1)};
  }
  return all;
}

double pressure_error(const MixedSpace& space, const MixedFunction& u, const Formula& exact) {
  const auto rule = [&](Shape shape) {
    return tabulation(element(shape, space.field(velocity_field).basis.basis)).points;
  };
  const auto integral = [&](const auto& of_error) {
    double sum = 0;
    collectively(space.comm(), [&] {
      sample_cells(space, u, rule, [&](int cell, const Sampler& sampler) {
        const CellMap map = space.mesh().map(space.cells()[cell]);
        for (int q = 0; const QuadraturePoint& point : sampler.points()) {
          const double error = sampler.value(pressure_field, 0, q) - exact(map.position(point.xi));
          sum += sampler.functions().volumes()[q++] * of_error(error);
        }
      });
    });
    return global_sum(space.comm(), sum);
  };
  const double mean = integral(std::identity()) / integral([](double /*error*/) { return 1; });
  return std::sqrt(integral([&](double error) { return (error - mean) * (error - mean); }));
}

}  // namespace hangfem
