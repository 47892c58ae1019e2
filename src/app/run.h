#pragma once

#include "app/checkpoints.h"
#include "app/equations.h"
#include "app/peaks.h"
#include "app/results.h"

namespace hangfem {

/// One solve of any physics as the options describe it, from the mesh to the files. The other kinds of run derive from
/// this steady one. Everything is collective.
class Run {
 public:
  /// Reads all options, the mesh and the physics. Throws an InputError.
  Run(MPI_Comm comm, EquationEntry equation, std::optional<SavedState> resumed);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  Run(Run&&) = delete;
  Run& operator=(Run&&) = delete;
  virtual ~Run() = default;

  /// Refines, solves and adapts, and writes the results. Throws NotConverged after that, if need be.
  void run();

  // Of the last mesh.
  [[nodiscard]] const System& system() const { return *system_; }
  [[nodiscard]] const SystemSolution& solution() const { return solution_; }
  /// Of all linear solves.
  [[nodiscard]] int iterations() const;

 protected:
  /// All between the options and the files.
  virtual void compute();
  virtual Approximation solve(const Forest& forest, const std::optional<Snapshot>& last, const Forecast& is_last);
  virtual void warn_of_doubts() const;
  /// Works out the derived fields that the report has, and `for_files` those that these show.
  virtual void derive(bool for_files);
  /// The main derived fields, those of the solution, and with `all` the others that were derived. They refer to this
  /// object.
  [[nodiscard]] virtual std::vector<NodalField> fields(bool all) const;
  /// All that there will be, without their values.
  [[nodiscard]] virtual std::vector<NodalField> planned_fields() const;
  /// The carried functions that a saved state has, and their number.
  [[nodiscard]] virtual std::span<const double> states() const { return carried(); }
  [[nodiscard]] virtual std::size_t state_count() const { return 1; }
  /// Of an adaptive step.
  [[nodiscard]] virtual Report figures() const;
  [[nodiscard]] virtual Report report() const;

  [[nodiscard]] const FunctionSpace& space() const { return system_->space(); }
  [[nodiscard]] std::span<const double> carried() const { return space().field_count() > 1 ? carried_ : solution_.u; }
  /// That of the options, or of the run that is resumed.
  [[nodiscard]] Forest first_mesh() const;
  /// What the Results of that run recorded. It must have had these elements, and so many functions.
  [[nodiscard]] Report earlier_results(const SavedState& saved, std::size_t states) const;
  void set_up(const Forest& forest, const std::optional<Snapshot>& last);
  void warn_of_kinks() const;
  [[nodiscard]] std::vector<CellField> cell_fields() const;
  [[nodiscard]] Report errors() const;
  /// The keys about the mesh and the solver.
  [[nodiscard]] Report describe_solve() const;
  /// Of a space with one field, given System::residual_in_cells.
  [[nodiscard]] Report fluxes(std::vector<double> residual) const;

  // In this order, a bad option is found before any long work.
  MPI_Comm comm_;
  EquationEntry equation_;
  std::optional<SavedState> resumed_;  // until its fields are taken
  Console console_{comm_};
  Discretisation discretisation_;
  SolverSettings settings_;
  AdaptiveSettings adaptive_;
  Results results_{comm_};
  Checkpoints checkpoints_;
  std::optional<std::filesystem::path> export_directory_;
  Stopwatch stopwatch_{comm_};
  Forest coarse_;
  std::unique_ptr<const Physics> physics_;
  std::vector<std::optional<std::vector<Formula>>> exact_;  // by field
  std::vector<Place> probes_;

  std::shared_ptr<System> system_;
  SystemSolution solution_;
  std::vector<double> carried_;
  DerivedValues derived_;
  double step_seconds_ = 0;
  Report errors_;

 private:
  bool finish();
  void observe(const AdaptiveStep& step);
  void save(int step);
  void add_probes(Report& report) const;

  PeakWatch peaks_;
  AdaptiveEnd end_ = AdaptiveEnd::limit_met;
};

}  // namespace hangfem
