#pragma once

#include <string_view>

#include "app/report.h"

namespace hangfem {

/// What a program tells its user. Only rank 0 prints, and with -quiet nothing.
class Console {
 public:
  explicit Console(MPI_Comm comm);

  void line(std::string_view text) const;
  /// Prints the problem, and gives its warnings.
  void state(const Statement& statement) const;
  /// Says what starts now.
  void phase(std::string_view text) const;
  /// On a terminal, shows a bar until the next line.
  void progress(double share) const;
  /// Prints numbers in columns, after their keys if it is the first row. Lists are left out.
  void table_row(std::string_view counter, std::int64_t number, const Report& row, bool is_first) const;

  /// Collective.
  void levels(const Levels& levels) const;
  /// They print a line for each iteration, or for each step of Newton's method.
  [[nodiscard]] Monitors monitors(const Physics& physics) const;
  /// The main figures of a report.
  void result(const Report& report) const;

 private:
  [[nodiscard]] ResidualMonitor residuals() const;

  MPI_Comm comm_;
  bool prints_;
};

}  // namespace hangfem
