#pragma once

#include "app/equations.h"
#include "app/peaks.h"
#include "app/results.h"

namespace hangfem {

/// One solve of any physics as the options describe it, from the mesh to the files. Everything is collective.
class Run {
 public:
  /// Reads all options, the mesh and the physics. Throws an InputError.
  Run(MPI_Comm comm, EquationEntry equation);

  /// Refines, solves and adapts, and writes the results. Throws NotConverged after that, if need be.
  void run();

  // Of the last mesh.
  [[nodiscard]] const System& system() const { return *system_; }
  [[nodiscard]] const SystemSolution& solution() const { return solution_; }
  /// Of all linear solves.
  [[nodiscard]] int iterations() const;

 private:
  [[nodiscard]] const FunctionSpace& space() const { return system_->space(); }
  [[nodiscard]] std::span<const double> carried() const { return space().field_count() > 1 ? carried_ : solution_.u; }
  void set_up(const Forest& forest, const std::optional<Snapshot>& last);
  Approximation solve(const Forest& forest, const std::optional<Snapshot>& last, const Forecast& is_last);
  bool finish();
  void observe(const AdaptiveStep& step);
  void warn_of_doubts() const;
  /// Works out the derived fields that the report has, and `for_files` those that these show.
  void derive(bool for_files);
  /// The main derived fields, those of the solution, and with `all` the others that were derived. They refer to this
  /// object.
  [[nodiscard]] std::vector<NodalField> fields(bool all) const;
  [[nodiscard]] std::vector<CellField> cell_fields() const;
  [[nodiscard]] Report errors() const;
  [[nodiscard]] Report report() const;
  void add_probes(Report& report) const;

  // In this order, a bad option is found before any long work.
  MPI_Comm comm_;
  EquationEntry equation_;
  Console console_{comm_};
  Discretisation discretisation_;
  SolverSettings settings_;
  AdaptiveSettings adaptive_;
  Results results_{comm_};
  std::optional<std::filesystem::path> export_directory_;
  Stopwatch stopwatch_{comm_};
  Forest coarse_;
  std::unique_ptr<const Physics> physics_;
  std::vector<std::optional<std::vector<Formula>>> exact_;  // by field
  std::vector<Place> probes_;

  std::unique_ptr<System> system_;
  SystemSolution solution_;
  std::vector<double> carried_;
  DerivedValues derived_;
  PeakWatch peaks_;
  double step_seconds_ = 0;
  Report errors_;
};

}  // namespace hangfem
