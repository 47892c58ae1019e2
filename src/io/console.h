#pragma once

#include <string_view>

#include "io/report.h"

namespace hangfem {

class LinearSolver;

/// What a program tells its user. Only rank 0 prints, and with -quiet only warnings.
class Console {
 public:
  explicit Console(MPI_Comm comm);

  void line(std::string_view text) const;
  /// Goes to the error stream.
  void warn(std::string_view text) const;
  /// Says what starts now.
  void phase(std::string_view text) const;
  /// On a terminal, shows a bar until the next line.
  void progress(double share) const;
  /// Prints numbers in columns, after their keys if `number` is 0.
  void table_row(std::string_view counter, int number, const Report& row) const;

  void levels(const LinearSolver& solver) const;
  [[nodiscard]] ResidualMonitor residuals() const;
  /// The main figures of a report.
  void result(const Report& report) const;

 private:
  bool warns_;
  bool prints_;
};

/// The line that says why a solve failed.
std::string failure_message(const Convergence& convergence);

}  // namespace hangfem
