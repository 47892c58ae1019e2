#include "app/smoother_report.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

namespace hangfem {
namespace {

Report describe_choices(const RegionPlan& plan, const CoarseMesh& mesh) {
  const auto in_mesh = [&](const auto& vector) {
    return std::vector(vector.begin(), vector.begin() + mesh.dimension());
  };
  Report rows = Report::array();
  for (const lfa::Choice& choice : plan.choices) {
    Report row{{"smoother", name_of(choice.kind)}};
    if (choice.extended()) row["along"] = in_mesh(choice.direction);
    row.update({{"omega", choice.stage.weights},
                {"pre", choice.sweeps.pre},
                {"post", choice.sweeps.post},
                {"estimated_factor", choice.factor}});
    rows.push_back(std::move(row));
  }
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    rows[plan.choice_of[tree]]["centres"].push_back(in_mesh(mesh.map(mesh.root(tree)).centre()));
  }
  return rows;
}

// Such as "3 colour (2,2), 1 line (1,1)".
std::string summary(const RegionPlan& plan) {
  std::map<std::tuple<lfa::Kind, int, int>, int> counts;
  for (const int number : plan.choice_of) {
    const lfa::Choice& choice = plan.choices[number];
    ++counts[{choice.kind, choice.sweeps.pre, choice.sweeps.post}];
  }
  std::vector<std::string> parts;
  for (const auto& [key, count] : counts) {
    const auto& [kind, pre, post] = key;
    parts.push_back(fmt::format("{} {} ({},{})", count, name_of(kind), pre, post));
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

}  // namespace

Report describe_smoothers(const LinearSolver& solver) {
  const RegionPlan* plan = solver.multigrid().plan();
  if (plan == nullptr) return Report::object();
  Report report{{"smoother", plan->name},
                {"smoothed_cells", summary(*plan)},
                {"smoother_choices", describe_choices(*plan, solver.space().nodes().mesh())},
                {"predicted_rate", plan->predicted_rate}};
  if (const std::optional<double> work = solver.multigrid().smoother()->work()) {
    report["smoothing_work"] = *work / static_cast<double>(solver.space().counts().unknowns);
  }
  report["choosing_seconds"] = plan->seconds;
  return report;
}

}  // namespace hangfem
