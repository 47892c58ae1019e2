#include "solve/flow/nodal_flow.h"

#include <algorithm>
#include <numeric>

#include "fem/dofs/nodal_average.h"
#include "fem/element/cell_polynomials.h"
#include "solve/flow/sampler.h"

namespace hangfem {
namespace {

std::vector<QuadraturePoint> nodes_of(const Element& element) {
  std::vector<QuadraturePoint> points;
  for (const Point& node : element.nodes()) points.push_back({to_reference(node, element.degree())});
  return points;
}

// The field of the highest degree.
int carrier(const MixedSpace& space) {
  const auto degree = [&](int field) { return space.field(field).basis.basis.degree; };
  return space.field_count() > temperature_field && degree(temperature_field) > degree(velocity_field)
             ? temperature_field
             : velocity_field;
}

// The fields after the velocity stand in reverse, since the estimator wants those with an equation first.
int place_of(const MixedSpace& space, int field) {
  return field == velocity_field ? 0 : space.mesh().dimension() + space.field_count() - 1 - field;
}

double discontinuous_pressure(const MixedSpace& space, const MixedFunction& u, const Cell& cell, const Vec3& xi) {
  const std::span<const int> nodes = space.cell_nodes(pressure_field, space.find(cell));
  std::vector<double> weights(nodes.size());
  CellPolynomials(space.mesh().map(cell), cell.shape, space.field(pressure_field).basis.basis.degree)
      .evaluate(xi, weights.data());
  return std::inner_product(weights.begin(), weights.end(), &u[space.first_component(pressure_field)][nodes[0]], 0.0);
}

}  // namespace

const Nodes& flow_nodes(const MixedSpace& space) { return space.space(carrier(space)).nodes(); }

std::vector<double> nodal_flow(const MixedSpace& space, const MixedFunction& u) {
  const Nodes& nodes = flow_nodes(space);
  std::vector<double> result(u.size() * nodes.count());
  const auto points = [&](Shape shape) { return nodes_of(element(shape, nodes.basis())); };
  for (int field = 0; field < space.field_count(); ++field) {
    for (int c = 0; c < space.field(field).components; ++c) {
      const std::span<double> target = nodes.component(std::span(result), place_of(space, field) + c);
      if (field == carrier(space)) {
        std::ranges::copy(u[space.first_component(field) + c], target.begin());
        continue;
      }
      NodalAverage average(nodes);
      sample_cells(space, u, points, [&](int cell, const Sampler& sampler) {
        for (int i = 0; const int node : space.cell_nodes(carrier(space), cell)) {
          average.add(cell, i, node, sampler.value(field, c, i));
          ++i;
        }
      });
      std::ranges::copy(std::move(average).finish().values, target.begin());
    }
  }
  return result;
}

std::vector<NodalField> flow_fields(const MixedSpace& space, std::span<const double> nodal) {
  const Nodes& nodes = flow_nodes(space);
  const int dimension = space.mesh().dimension();
  std::vector<NodalField> fields{{"velocity", nodal.first(dimension * nodes.value_count()), dimension},
                                 {"pressure", nodal.last(nodes.count())}};
  if (space.field_count() > temperature_field)
    fields.insert(fields.begin(), {"temperature", nodes.component(nodal, dimension)});
  return fields;
}

OwnedVec unknowns_of(const MixedSpace& space, std::span<const double> nodal) {
  MixedFunction u = space.zero_function();
  for (int field = 0; field < space.field_count(); ++field) {
    const FieldBasis own = space.field(field).basis;
    const auto points = [&](Shape shape) {
      return own.continuous ? nodes_of(element(shape, own.basis))
                            : std::vector<QuadraturePoint>{{{0.5, 0.5, dimension_of(shape) == 3 ? 0.5 : 0}}};
    };
    for (int c = 0; c < space.field(field).components; ++c) {
      const std::span<const double> values = flow_nodes(space).component(nodal, place_of(space, field) + c);
      std::vector<double>& target = u[space.first_component(field) + c];
      if (field == carrier(space)) {
        std::ranges::copy(values, target.begin());
        continue;
      }
      MixedFunction carried(u.size());
      carried[space.first_component(carrier(space))].assign(values.begin(), values.end());
      sample_cells(space, carried, points, [&](int cell, const Sampler& sampler) {
        for (int i = 0; i < std::ssize(sampler.points()); ++i)
          target[space.cell_nodes(field, cell)[i]] = sampler.value(carrier(space), 0, i);
      });
    }
  }
  return space.at_unknowns(u);
}

BalanceLaw flow_law(const Flow& flow, const MixedSpace& space, const MixedFunction& u) {
  const int dimension = space.mesh().dimension();
  BalanceLaw law;
  constexpr auto source = BalanceLaw::Datum::Role::source;
  for (int a = 0; a < dimension; ++a) {
    law.boundaries.push_back({space.field(velocity_field).dirichlet, {}, {}, flow.velocity[a]});
    law.data.push_back({source, a, flow.body_force[a]});
  }
  if (flow.heat) {
    law.boundaries.push_back({space.field(temperature_field).dirichlet, {}, {}, flow.heat->temperature});
    law.data.push_back({source, dimension, flow.heat->source});
  }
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
