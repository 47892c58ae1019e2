#pragma once

#include <string_view>

#include "io/report.h"
#include "mg/hierarchy.h"

namespace hangfem {

/// What a program tells its user. Only rank 0 prints.
class Console {
 public:
  explicit Console(MPI_Comm comm);

  void line(std::string_view text) const;
  /// Goes to the error stream.
  void warn(std::string_view text) const;

  void levels(const Hierarchy& hierarchy) const;
  [[nodiscard]] ResidualMonitor residuals() const;
  /// The main figures of a report.
  void result(const Report& report) const;

 private:
  bool prints_;
};

/// The line that says why a solve failed.
std::string failure_message(const Convergence& convergence);

}  // namespace hangfem
