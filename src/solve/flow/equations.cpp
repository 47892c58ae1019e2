#include "solve/flow/equations.h"

#include <algorithm>

#include "base/error.h"
#include "constraint/mixed_assembly.h"
#include "fem/operator/loads.h"
#include "solve/flow/openings.h"

namespace hangfem {

FlowEquations::FlowEquations(const Flow& flow, const Forest& mesh, const std::vector<Field>& fields)
    : flow_(&flow),
      space_(mesh, fields),
      pressure_null_space_(flow, space_),
      lifting_(space_.zero_function()),
      sources_(lifting_) {
  const auto take = [&](int field, int component, std::span<const FacetFormula> walls, const Formula& source) {
    lifting_[component] = space_.space(field).lifting(walls);
    if (source.constant() == 0.0) return;
    collectively(mesh.comm(), [&] { add_load(space_.space(field).nodes(), source, sources_[component]); });
    for (double& load : sources_[component]) load = -load;
  };
  for (int a = 0; a < mesh.mesh().dimension(); ++a) take(velocity_field, a, flow.velocity[a], flow.body_force[a]);
  blocked_opening_ = restore_flow_rates(flow, space_, lifting_);
  if (flow.heat) {
    take(temperature_field, space_.first_component(temperature_field), flow.heat->temperature, flow.heat->source);
  }
}

OwnedVec FlowEquations::rest() const {
  MixedFunction u = space_.zero_function();
  if (const std::optional<Heat>& heat = flow_->heat) {
    collectively(space_.comm(), [&] {
      space_.space(temperature_field).nodes().for_each_node([&](int node, const Place& place) {
        u.back()[node] = heat->start(space_.mesh().position(place));
      });
    });
  }
  return space_.at_unknowns(u);
}

MixedFunction FlowEquations::function(Vec x) const {
  MixedFunction u = space_.at_nodes(x);
  for (std::size_t c = 0; c < u.size(); ++c) std::ranges::transform(u[c], lifting_[c], u[c].begin(), std::plus());
  return u;
}

MixedFunction FlowEquations::residual(const MixedFunction& u, const FlowCoefficients& coefficients) const {
  MixedFunction result = sources_;
  CellEquations cells(space_, u, coefficients);
  for (int cell = 0; cell < std::ssize(space_.cells()); ++cell) cells.add_residual(cell, result);
  return result;
}

void FlowEquations::residual(Vec x, const FlowCoefficients& coefficients, Vec result) const {
  space_.reduce(residual(function(x), coefficients), result);
  pressure_null_space_.balance(result);
}

void FlowEquations::jacobian(Vec x, const FlowCoefficients& coefficients, Mat result) const {
  const MixedFunction u = function(x);
  CellEquations cells(space_, u, coefficients);
  assemble(
      space_, [&](int cell) -> const Dense<double>& { return cells.jacobian(cell); }, result);
}

}  // namespace hangfem
