#include "physics/boussinesq.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include "base/error.h"
#include "base/options.h"
#include "fem/operator/lane_terms.h"
#include "physics/group_options.h"
#include "physics/statement.h"

namespace hangfem {

Boussinesq Boussinesq::from_options(const CoarseMesh& mesh) {
  if (options::positive("-viscosity")) {
    throw InputError("-viscosity follows from -rayleigh and -prandtl, as sqrt(Pr/Ra); give those instead");
  }
  const double rayleigh = options::positive("-rayleigh").value_or(1000);
  const double prandtl = options::positive("-prandtl").value_or(1);
  Boussinesq flow;
  flow.viscosity = std::sqrt(prandtl / rayleigh);
  flow.diffusivity = 1 / std::sqrt(prandtl * rayleigh);
  flow.homotopy = {"Rayleigh", "-rayleigh", rayleigh, -2};
  flow.statement.equation = "incompressible flow with heat, and buoyancy along +y";
  add_option(flow.statement, "fluid", "-rayleigh", "1000");
  add_option(flow.statement, "fluid", "-prandtl", "1");
  flow.read(mesh, false);
  flow.read_heat(mesh);
  return flow;
}

void Boussinesq::read_heat(const CoarseMesh& mesh) {
  Equation& heat = equations.emplace_back();
  heat_degree = options::integer("-heat_degree", 1, max_degree).value_or(heat_degree);
  heat.source = options::formula("-heat_source").value_or(Formula("-heat_source", "0"));
  heat.start = options::formula("-initial_temperature").value_or(heat.start);
  if (options::given("-time_end")) add_option(statement, "start", "-initial_temperature", "0");
  add_option(statement, "source", "-heat_source", "0");
  const auto hold = [&](const Group& group, const std::string& option, const char* fallback) {
    heat.dirichlet.push_back({mesh.facets_of(group), options::formula(option).value_or(Formula(option, fallback))});
    heated_walls.push_back(&group);
    add_option(statement, "condition", option, fallback);
  };
  const std::vector<GroupOption> given = group_options(mesh, GroupKind::faces, "-temperature");
  for (const auto& [option, group] : given) hold(*group, option, "0");
  std::ranges::move(overridden_conditions(given), std::back_inserter(statement.warnings));
  const std::optional<Formula> elsewhere = options::formula("-temperature");
  if (given.empty() && !elsewhere) {
    for (const auto& [side, value] : {std::pair("left", "0"), std::pair("right", "1")}) {
      hold(find_group(mesh, GroupKind::faces, side, "no -temperature_GROUP is given, so two sides must be heated"),
           std::string("-temperature_") + side, value);
    }
  }
  const FacetMask rest = mesh.boundary() - facets_of(mesh, heat.dirichlet);
  if (!elsewhere) {
    add_default(statement, "condition", "insulated", mesh, rest);
  } else if (!is_empty(rest)) {
    heat.dirichlet.push_back({rest, *elsewhere});
    add_option(statement, "condition", "-temperature", "", where_on(mesh, rest));
  }
}

std::vector<Field> Boussinesq::fields(const Forest& finest, Basis velocity) const {
  std::vector<Field> result = Flow::fields(finest, velocity);
  if (velocity.family == Family::bubble && heat_degree > 2)
    throw InputError(fmt::format("-family bubble takes a -heat_degree of 1 or 2, not {}", heat_degree));
  const Basis heat{heat_degree, heat_degree == 2 ? velocity.family : Family::lagrange};
  result.push_back(field_of(finest.mesh(), "temperature", {heat}, temperature(), 1));
  return result;
}

void Boussinesq::terms(const Site& site, const PointState& u, PointTerms& terms) const {
  Flow::terms(site, u, terms);
  terms[upwards].value -= buoyancy * u[temperature()].value;
}

void Boussinesq::lane_terms(const LaneSite& site, const LaneState& u, LaneState& terms) const {
  Flow::lane_terms(site, u, terms);
  terms[upwards].value -= buoyancy * u[temperature()].value;
}

void Boussinesq::lane_jacobian(const LaneSite& site, const LaneState& u, LaneJacobian& jacobian) const {
  Flow::lane_jacobian(site, u, jacobian);
  jacobian.add(upwards, value_slot, temperature(), value_slot, -buoyancy);
}

}  // namespace hangfem
