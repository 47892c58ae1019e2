#pragma once

#include <filesystem>
#include <nlohmann/json.hpp>

#include "fem/dofs/nodal_field.h"
#include "solve/system.h"

namespace hangfem {

using Report = nlohmann::ordered_json;

/// The keys that describe the finest level. Collective.
Report describe(const Levels& levels);
Report describe(const SystemSolution& solution, bool is_linear);

/// The keys `maxima` and `minima`. Collective.
Report describe_extremes(const Nodes& nodes, const std::vector<NodalField>& fields);

/// The wall clock of a run, which starts with this object. Each call waits for all ranks.
class Stopwatch {
 public:
  explicit Stopwatch(MPI_Comm comm) : comm_(comm), start_(now()), lap_(start_) {}

  /// Counts the time since the last call as set-up, or as solving.
  void end_setup() { setup_ += lap(); }
  void end_solve() { solve_ += lap(); }
  /// Counts it as neither.
  void skip() { lap(); }
  /// The keys `seconds` and `peak_memory_mb`.
  [[nodiscard]] Report costs() const;

 private:
  [[nodiscard]] double now() const;
  double lap();

  MPI_Comm comm_;
  double start_;
  double lap_;
  double setup_ = 0;
  double solve_ = 0;
};

/// Throws an InputError if writing fails. Collective.
void write_report(MPI_Comm comm, const std::filesystem::path& file, const Report& report);

}  // namespace hangfem
