#include "problem/flow/nodal_flow.h"

#include <algorithm>
#include <numeric>

#include "fem/cell_polynomials.h"
#include "problem/flow/sampler.h"

namespace hangfem {
namespace {

std::vector<QuadraturePoint> nodes_of(const Element& element) {
  std::vector<QuadraturePoint> points;
  for (const Point& node : element.nodes()) points.push_back({to_reference(node, element.degree())});
  return points;
}

// The fields after the velocity stand in reverse, since the estimator wants those with an equation first.
std::size_t first_value(const MixedSpace& space, int field) {
  const int position = space.mesh().dimension() + space.field_count() - 1 - field;
  return static_cast<std::size_t>(position) * space.space(velocity_field).nodes().count();
}

double discontinuous_pressure(const MixedSpace& space, const MixedFunction& u, const Cell& cell, const Vec3& xi) {
  const std::span<const int> nodes = space.cell_nodes(pressure_field, space.find(cell));
  std::vector<double> weights(nodes.size());
  CellPolynomials(space.mesh().map(cell), cell.shape, space.field(pressure_field).basis.basis.degree)
      .evaluate(xi, weights.data());
  return std::inner_product(weights.begin(), weights.end(), &u[space.first_component(pressure_field)][nodes[0]], 0.0);
}

}  // namespace

std::vector<double> nodal_flow(const MixedSpace& space, const MixedFunction& u) {
  const std::size_t count = u[0].size();
  std::vector<double> result(u.size() * count);
  for (int a = 0; a < space.mesh().dimension(); ++a) std::ranges::copy(u[a], result.data() + a * count);
  std::vector<int> visits(count);
  const auto points = [&](Shape shape) { return nodes_of(element(shape, space.field(velocity_field).basis.basis)); };
  sample_cells(space, u, points, [&](int cell, const Sampler& sampler) {
    for (int i = 0; const int node : space.cell_nodes(velocity_field, cell)) {
      ++visits[node];
      for (int field = pressure_field; field < space.field_count(); ++field) {
        double& mean = result[first_value(space, field) + node];
        mean += (sampler.value(field, 0, i) - mean) / visits[node];
      }
      ++i;
    }
  });
  return result;
}

OwnedVec unknowns_of(const MixedSpace& space, std::span<const double> nodal) {
  MixedFunction u = space.zero_function();
  for (int a = 0; a < space.mesh().dimension(); ++a)
    std::copy_n(nodal.data() + a * u[a].size(), u[a].size(), u[a].begin());
  for (int field = pressure_field; field < space.field_count(); ++field) {
    const FieldBasis own = space.field(field).basis;
    const auto points = [&](Shape shape) {
      return own.continuous ? nodes_of(element(shape, own.basis))
                            : std::vector<QuadraturePoint>{{{0.5, 0.5, dimension_of(shape) == 3 ? 0.5 : 0}}};
    };
    MixedFunction as_velocity(1);
    const std::span<const double> values = nodal.subspan(first_value(space, field), u[0].size());
    as_velocity[0].assign(values.begin(), values.end());
    sample_cells(space, as_velocity, points, [&](int cell, const Sampler& sampler) {
      for (int i = 0; i < std::ssize(sampler.points()); ++i) {
        u[space.first_component(field)][space.cell_nodes(field, cell)[i]] = sampler.value(velocity_field, 0, i);
      }
    });
  }
  return space.at_unknowns(u);
}

BalanceLaw flow_law(const Flow& flow, const MixedSpace& space, const MixedFunction& u) {
  const int dimension = space.mesh().dimension();
  BalanceLaw law;
  law.boundaries.assign(dimension, {space.field(velocity_field).dirichlet, {}, {}});
  if (flow.heat) law.boundaries.push_back({space.field(temperature_field).dirichlet, {}, {}});
  law.at = [&flow, &space, &u, dimension](const PointState& state, PointBalance& balance) {
    const double pressure = space.field(pressure_field).basis.continuous
                                ? state.values[u.size() - 1]
                                : discontinuous_pressure(space, u, *state.cell, state.xi);
    const Vec3 velocity{state.values[0], state.values[1], dimension == 3 ? state.values[2] : 0};
    const Frame gradient{state.gradients[0], state.gradients[1], dimension == 3 ? state.gradients[2] : Vec3{}};
    for (int a = 0; a < dimension; ++a) {
      balance.flux[a] = FlowCoefficients::of(flow).momentum_flux(a, gradient, pressure);
      balance.source[a] = flow.body_force[a](state.position) - dot(velocity, gradient[a]);
      balance.stiffness[a] = flow.viscosity;
    }
    balance.defect = flow.viscosity * std::pow(gradient[0][0] + gradient[1][1] + gradient[2][2], 2);
    if (!flow.heat) return;
    const int t = dimension;
    balance.source[upwards] += state.values[t];
    balance.flux[t] = flow.heat->diffusivity * state.gradients[t];
    balance.source[t] = flow.heat->source(state.position) - dot(velocity, state.gradients[t]);
    balance.stiffness[t] = flow.heat->diffusivity;
  };
  return law;
}

}  // namespace hangfem
