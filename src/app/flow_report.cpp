#include "app/flow_report.h"

#include <fmt/core.h>

#include "base/options.h"
#include "constraint/mixed_prolongation.h"
#include "io/matrix_market.h"
#include "solve/flow/openings.h"
#include "solve/flow/results.h"

namespace hangfem {
namespace {

Report describe_walls(const FlowEquations& equations, const FlowSolution& solution) {
  const Flow& flow = equations.flow();
  const WallFluxes fluxes(equations, solution.u, solution.coefficients);
  Report report = Report::object();
  for (const Group* group : flow.force_groups) report["forces"][group->name] = fluxes.force_on(*group);
  for (const Group* group : flow.open_groups) {
    report["flow_rates"][group->name] =
        flow_rate(equations.space(), solution.u, equations.space().mesh().facets_of(*group));
  }
  if (!flow.heat) return report;
  for (const Group* group : flow.heat->walls) report["nusselt"][group->name] = fluxes.nusselt_number(*group);
  return report;
}

// A row for each unknown, with its unit in the column of its component.
OwnedMat component_matrix(const MixedSpace& space) {
  MatrixRows rows;
  int components = 0;
  for (int field = 0; field < space.field_count(); ++field) {
    for (int i = 0; i < space.first_entry(field + 1) - space.first_entry(field); ++i) {
      rows.add(components + i % space.field(field).components, space.field(field).unit);
      rows.end_row();
    }
    components += space.field(field).components;
  }
  return rows.matrix(space.comm(), rank_in(space.comm()) == 0 ? components : 0);
}

}  // namespace

ExactFlow ExactFlow::from_options(const Flow& flow) {
  return {options::formulas("-exact", static_cast<int>(flow.velocity.size())), options::formula("-exact_pressure"),
          flow.heat ? options::formula("-exact_temperature") : std::nullopt};
}

Report ExactFlow::errors(const MixedSpace& space, const MixedFunction& u) const {
  Report report = Report::object();
  const auto add = [&](const std::string& key, const ErrorNorms& norms) {
    report[key + "_l2"] = norms.l2;
    report[key + "_h1"] = norms.h1;
  };
  if (velocity) add("error", field_error(space, u, velocity_field, *velocity));
  if (pressure) report["p_error_l2"] = pressure_error(space, u, *pressure);
  if (temperature) add("t_error", field_error(space, u, temperature_field, {*temperature}));
  return report;
}

void print_levels(const Console& console, const FlowLevels& levels) {
  for (int level = 0; level < levels.size(); ++level) {
    const MixedSpace& space = levels[level].space();
    console.table_row("level", level,
                      {{"cells", static_cast<std::int64_t>(space.forest().cell_count())},
                       {"unknowns", space.counts().unknowns},
                       {"hanging", space.space(velocity_field).counts().hanging}});
  }
}

NewtonMonitor newton_printer(const Console& console, const Flow& flow) {
  constexpr std::string_view row = "{:>6} {:>5} {:>11} {:>10} {:>12}";
  console.line("");
  console.line(fmt::format(row, "Newton", "level", flow.heat ? "Rayleigh" : "viscosity", "iterations", "residual"));
  return [=, &flow, count = 0](const NewtonStep& step) mutable {
    console.line(fmt::format(
        row, ++count, step.level, fmt::format("{:.4g}", FlowCoefficients::of(flow, step.factor).parameter()),
        step.linear.iterations, std::isnan(step.residual) ? "given up" : fmt::format("{:.3e}", step.residual)));
  };
}

Report describe(const MixedSpace& space, int levels) {
  Report report = describe(space.space(velocity_field), levels);
  report["dofs"] = space.counts().dofs();
  report["hanging_dofs"] = space.counts().hanging;
  report["operator_type"] = name_of(OperatorType::assembled);
  return report;
}

Report describe(const FlowEquations& equations, int levels, const FlowSolution& solution) {
  const MixedSpace& space = equations.space();
  std::vector<int> iterations;
  for (const NewtonStep& step : solution.steps) iterations.push_back(step.linear.iterations);
  Report report = describe(space, levels);
  report.update(describe(solution.steps.empty() ? Convergence{true, 0, {0}, ""} : solution.steps.back().linear));
  report["converged"] = solution.converged();
  report["newton_iterations"] = iterations.size();
  report["linear_iterations"] = iterations;
  report.update(describe_walls(equations, solution));
  return report;
}

void export_matrices(const std::filesystem::path& directory, const FlowLevels& levels, const FlowSolution& solution) {
  constexpr std::array suffixes{"", "_pressure", "_temperature"};
  const LevelMatrices matrices = levels.matrices(0, levels.size() - 1);
  OwnedVec x = levels.finest().space().at_unknowns(solution.u);
  for (int level = levels.size() - 1; level >= 0; --level) {
    const MixedSpace& space = levels[level].space();
    const auto file = [&](char letter, int field = velocity_field) {
      return directory / fmt::format("{}_{}{}.mtx", letter, level, suffixes.at(field));
    };
    levels[level].jacobian(x, solution.coefficients, matrices.operators[level]);
    write_matrix(file('A'), matrices.operators[level]);
    write_matrix(file('C'), component_matrix(space));
    for (int field = 0; field < space.field_count(); ++field) {
      if (space.field(field).basis.continuous) write_nodes(file('R', field), file('X', field), space.space(field));
    }
    if (level == 0) break;
    write_matrix(file('Q'), matrices.prolongations[level]);
    x = inject(matrices.prolongations[level], x);
  }
}

}  // namespace hangfem
