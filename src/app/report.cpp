#include "app/report.h"

#include "base/communication.h"
#include "base/error.h"
#include "base/memory.h"
#include "fem/kernels/batch_map.h"
#include "io/output_file.h"
#include "mesh/measures.h"
#include "mesh/neighbourhood.h"
#include "mesh/plane.h"

namespace hangfem {
namespace {

// Refinement leaves it as it is, so the coarsest level will do that has the file's maps and a rule that suits them.
double volume_of(const Levels& levels) {
  const Hierarchy& all = levels.hierarchy();
  int level = all.size() - 1;
  while (level > levels.first_whole() && all.finest().mesh().greatest_depth() == 0 &&
         !all.finest().mesh().has_bends() && all.space(level - 1).nodes().basis().degree > 1)
    --level;
  double volume = 0;
  for (const Batch& batch : all.space(level).nodes().batches()) {
    const CoarseMesh& mesh = all.finest().mesh();
    if (batch.affine && !mesh.is_axisymmetric()) {
      for (const Cell& root : batch.roots) volume += rough_volume(mesh, root);
      continue;
    }
    const std::vector<QuadraturePoint>& rule = tabulation(batch.lattice->element()).points;
    BatchMap map(mesh, batch);
    for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
      map.move_to(cell);
      for (std::size_t q = 0; q < rule.size(); ++q)
        volume += rule[q].weight * (map.volume(q) * map.turn(q)).head(batch.lanes()).sum();
    }
  }
  return global_sum(all.finest().comm(), volume);
}

}  // namespace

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
  report["volume"] = volume_of(levels);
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
  const int coordinates = coordinate_count(nodes.mesh());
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
