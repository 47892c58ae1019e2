#include "app/report.h"

#include "base/communication.h"
#include "base/error.h"
#include "base/memory.h"
#include "io/output_file.h"
#include "mesh/neighbourhood.h"
#include "mesh/plane.h"

namespace hangfem {

Report describe(const Space& space, int levels) {
  const Forest& forest = space.forest();
  return {{"dimension", forest.mesh().dimension()},
          {"ranks", rank_count(forest.comm())},
          {"cells", static_cast<std::int64_t>(forest.cell_count())},
          {"levels", levels},
          {"max_level_jump", max_level_jump(forest)},
          {"dofs", space.counts().dofs()},
          {"hanging_nodes", space.counts().hanging},
          {"max_rank_unknowns", global_max(forest.comm(), space.size())}};
}

Report describe(const Convergence& convergence) {
  return {{"converged", convergence.converged},
          {"iterations", convergence.iterations},
          {"residuals", convergence.residuals}};
}

Report describe_extremes(const Nodes& nodes, const std::vector<NodalField>& fields) {
  const int coordinates = nodes.mesh().dimension() == 2 && lies_along_x_and_y(nodes.mesh()) ? 2 : 3;
  Report report{{"maxima", Report::object()}, {"minima", Report::object()}};
  for (const NodalField& field : fields) {
    for (int end = 0; const auto& [value, at] : extremes(nodes, field)) {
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
