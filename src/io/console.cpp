#include "io/console.h"

#include <fmt/core.h>

#include <cstdio>

#include "base/communication.h"

namespace hangfem {

Console::Console(MPI_Comm comm) : prints_(rank_in(comm) == 0) {}

void Console::line(std::string_view text) const {
  if (!prints_) return;
  fmt::print("{}\n", text);
  std::fflush(stdout);
}

void Console::warn(std::string_view text) const {
  if (prints_) fmt::print(stderr, "warning: {}\n", text);
}

void Console::levels(const Hierarchy& hierarchy) const {
  constexpr std::string_view row = "{:>5} {:>6} {:>12} {:>12} {:>10}";
  line(fmt::format(row, "level", "degree", "cells", "unknowns", "hanging"));
  for (int level = 0; level < hierarchy.size(); ++level) {
    const Space& space = hierarchy.space(level);
    line(fmt::format(row, level, space.nodes().basis().degree, static_cast<std::int64_t>(space.forest().cell_count()),
                     space.counts().unknowns, space.counts().hanging));
  }
}

ResidualMonitor Console::residuals() const {
  return [console = *this](int iteration, double residual) {
    if (iteration == 0) console.line("\niteration     residual");
    const int stride = iteration <= 50 ? 1 : iteration <= 500 ? 10 : 100;
    if (iteration % stride == 0) console.line(fmt::format("{:>9} {:>12.3e}", iteration, residual));
  };
}

void Console::result(const Report& report) const {
  line("");
  for (const auto& [key, value] : report.items()) {
    if (key == "seconds") {
      const auto seconds = [&, &all = value](const char* part) { return all.at(part).get<double>(); };
      line(fmt::format("{:<16} {:.3f} set-up, {:.3f} solve, {:.3f} in all", key, seconds("setup"), seconds("solve"),
                       seconds("total")));
    } else if (value.is_number_float()) {
      line(fmt::format("{:<16} {:.{}g}", key, value.get<double>(), key == "peak_memory_mb" ? 5 : 12));
    } else if (value.is_primitive()) {
      line(fmt::format("{:<16} {}", key, value.is_string() ? value.get<std::string>() : value.dump()));
    }
  }
}

std::string failure_message(const Convergence& convergence) {
  return fmt::format("the solve did not converge ({}): the residual is {:.3g} of the first after {} iterations",
                     convergence.reason, convergence.residuals.back() / convergence.residuals.front(),
                     convergence.iterations);
}

}  // namespace hangfem
