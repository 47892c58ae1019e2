#include "app/report.h"

#include "base/communication.h"
#include "base/error.h"
#include "base/memory.h"
#include "io/output_file.h"
#include "mesh/neighbourhood.h"
#include "mesh/plane.h"

namespace hangfem {

Report describe(const Levels& levels) {
  const FunctionSpace& space = levels.hierarchy().finest();
  const Forest& forest = space.forest();
  Report report{{"dimension", forest.mesh().dimension()},
                {"ranks", rank_count(forest.comm())},
                {"cells", static_cast<std::int64_t>(forest.cell_count())},
                {"regions", global_sum(forest.comm(), std::ssize(forest.regions()))},
                {"levels", levels.mesh_count()},
                {"max_level_jump", max_level_jump(forest)},
                {"dofs", space.counts().dofs()},
                {"hanging_nodes", space.dofs().counts().hanging},
                {"max_rank_unknowns", global_max(forest.comm(), space.size())}};
  if (space.field_count() > 1) report["hanging_dofs"] = space.counts().hanging;
  report["operator_type"] = name_of(levels.operator_type());
  return report;
}

Report describe(const SystemSolution& solution, bool is_linear) {
  Report report{{"converged", solution.converged()},
                {"iterations", solution.linear.iterations},
                {"residuals", solution.linear.residuals}};
  if (is_linear) return report;
  report.update({{"newton_iterations", solution.steps.size()}, {"linear_iterations", Report::array()}});
  for (const NewtonStep& step : solution.steps) report["linear_iterations"].push_back(step.linear.iterations);
  return report;
}

Report describe_extremes(const Nodes& nodes, const std::vector<NodalField>& fields) {
  const int coordinates = nodes.mesh().dimension() == 2 && lies_along_x_and_y(nodes.mesh()) ? 2 : 3;
  Report report{{"maxima", Report::object()}, {"minima", Report::object()}};
  for (const NodalField& field : fields) {
    for (int end = 0; const auto& [value, place, level] : extremes(nodes, field)) {
      Vec3 at = nodes.mesh().position(place);
      for (const double noise = 1e-14 * norm(at); double& x : at) x = std::abs(x) > noise ? x : 0;
      report[end++ == 0 ? "minima" : "maxima"][field.name == "velocity" ? "speed" : field.name] = {
          {"value", value}, {"at", std::vector(at.begin(), at.begin() + coordinates)}};
    }
  }
  return report;
}

double Stopwatch::now() const {
  MPI_Barrier(comm_);
  return MPI_Wtime();
}

double Stopwatch::lap() {
  const double before = std::exchange(lap_, now());
  return lap_ - before;
}

Report Stopwatch::costs() const {
  const double total = now() - start_;
  return {{"seconds", {{"setup", setup_}, {"solve", solve_}, {"total", total}}},
          {"peak_memory_mb", peak_megabytes(comm_)}};
}

void write_report(MPI_Comm comm, const std::filesystem::path& file, const Report& report) {
  on_rank_0(comm, [&] {
    // A group's name need not be UTF-8.
    const std::string text = report.dump(2, ' ', false, Report::error_handler_t::replace);
    write_file(file, [&](std::ostream& out) { out << text << '\n'; });
  });
}

}  // namespace hangfem
