#pragma once

// The options -save, -resume and -temperature_from. Everything is collective, and may throw an InputError.

#include <filesystem>
#include <optional>
#include <string>

#include "app/report.h"
#include "fem/operator/formulas.h"
#include "io/saved_state.h"

namespace hangfem {

/// The file of -resume, if that is given. It must be one of this equation.
std::optional<SavedState> resumed_state(MPI_Comm comm, const std::string& equation);

/// Makes the options of a saved run the defaults of this one.
void adopt_options(const SavedState& saved);

/// Requires that the options state the problem of a saved run.
void require_same_problem(const SavedState& saved);
/// Requires that a mesh has the cells of a saved one. Returns the saved tree of each of its own.
std::vector<int> require_same_cells(const CoarseMesh& mesh, const SavedState& saved, std::string_view option);

/// `rise` plus the temperature of -temperature_from, if that is given. It refers to the mesh.
CellFormula with_saved_temperature(MPI_Comm comm, const CoarseMesh& mesh, CellFormula rise);

/// Writes the file of -save. While it lives, SIGTERM only asks for a save.
class Checkpoints {
 public:
  Checkpoints(MPI_Comm comm, std::string equation);
  Checkpoints(const Checkpoints&) = delete;
  Checkpoints& operator=(const Checkpoints&) = delete;
  Checkpoints(Checkpoints&&) = delete;
  Checkpoints& operator=(Checkpoints&&) = delete;
  ~Checkpoints();

  [[nodiscard]] bool is_on() const { return file_.has_value(); }
  /// Whether SIGTERM has come, or so much time has passed since the last save that another costs little.
  [[nodiscard]] bool is_due() const;
  /// `fields` is [field][node].
  void save(const Nodes& nodes, std::span<const double> fields, const Course& course, const Report& results);
  /// If SIGTERM came before the last save, throws a std::runtime_error that says `where` the run stands.
  void stop_if_asked(std::string_view where) const;

 private:
  [[nodiscard]] bool is_terminated() const;

  MPI_Comm comm_;
  std::optional<std::filesystem::path> file_;
  RunRecord record_;
  double next_save_ = 0;  // by MPI_Wtime
  bool must_stop_ = false;
  void (*handler_before_)(int) = nullptr;
};

}  // namespace hangfem
