#include "app/console.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>

#include "base/communication.h"
#include "base/options.h"
#include "base/warning.h"

namespace hangfem {

namespace {

bool is_quiet() { return PetscInitializeCalled == PETSC_TRUE && options::flag("-quiet"); }

std::string as_text(const Report& value, int digits) {
  if (value.is_number_float()) return fmt::format("{:.{}g}", value.get<double>(), digits);
  if (value.contains("at")) return as_text(value["value"], digits) + " at " + as_text(value["at"], 6);
  if (value.is_string()) return value.get<std::string>();
  std::string text = value.is_array() ? "" : value.dump();
  for (std::size_t i = 0; value.is_array() && i < value.size(); ++i)
    text += (i > 0 ? "  " : "") + as_text(value[i], digits);
  return text;
}

}  // namespace

Console::Console(MPI_Comm comm) : comm_(comm), prints_(!is_quiet() && rank_in(comm) == 0) {}

void Console::line(std::string_view text) const {
  if (!prints_) return;
  erase_progress_bar();
  fmt::print("{}\n", text);
  std::fflush(stdout);
}

void Console::state(const Statement& statement) const {
  line("solving " + statement.equation);
  for (const std::string& each : statement.lines) line("  " + each);
  for (const std::string& warning : statement.warnings) warn(comm_, warning);
}

void Console::phase(std::string_view text) const { line(fmt::format("{} ...", text)); }

void Console::progress(double share) const {
  constexpr int width = 40;
  if (!prints_ || isatty(STDERR_FILENO) == 0) return;
  share = share > 0 ? std::min(share, 1.0) : 0;
  fmt::print(stderr, "\r[{:<{}}] {:3.0f}%", std::string(std::lround(share * width), '#'), width, 100 * share);
}

void Console::table_row(std::string_view counter, std::int64_t number, const Report& row, bool is_first) const {
  std::string keys = fmt::format("{:>5}", counter);
  std::string values = fmt::format("{:>5}", number);
  for (const auto& [key, value] : row.items()) {
    if (value.is_array()) continue;
    const std::size_t width = std::max<std::size_t>(key.size(), 10);
    keys += fmt::format(" {:>{}}", key, width);
    values += fmt::format(" {:>{}}", as_text(value, 4), width);
  }
  if (is_first) line(keys);
  line(values);
}

void Console::levels(const Levels& levels) const {
  constexpr std::string_view row = "{:>5} {:>6} {:>12} {:>12} {:>10}";
  line(fmt::format(row, "level", "degree", "cells", "unknowns", "hanging"));
  for (int level = 0; level < levels.size(); ++level) {
    const DofMap& space = levels.hierarchy().space(level).dofs();
    line(fmt::format(row, level, space.nodes().basis().degree, static_cast<std::int64_t>(space.forest().cell_count()),
                     global_sum(comm_, std::int64_t{levels.unknowns(level)}), space.counts().hanging));
  }
}

ResidualMonitor Console::residuals() const {
  return [console = *this, first = 0.0](int iteration, double residual) mutable {
    if (iteration == 0) first = residual;
    if (iteration == 0) console.line("\niteration     residual");
    const int stride = iteration <= 50 ? 1 : iteration <= 500 ? 10 : 100;
    if (iteration % stride == 0) console.line(fmt::format("{:>9} {:>12.3e}", iteration, residual));
    console.progress(std::log10(first / residual) / 10);
  };
}

Monitors Console::monitors(const Physics& physics) const {
  if (physics.is_linear)
    return {.residual = residuals(), .note = [console = *this](const std::string& text) { console.line(text); }};
  const auto print = [console = *this, homotopy = physics.homotopy](
                         const auto& count, const auto& level, const std::string& parameter, const auto& iterations,
                         const std::string& residual) {
    console.line(fmt::format("{:>6} {:>5}{:>{}} {:>10} {:>12}", count, level, parameter, homotopy ? 12 : 0, iterations,
                             residual));
  };
  line("");
  print("Newton", "level", physics.homotopy ? physics.homotopy->label : "", "iterations", "residual");
  return {.newton = [print, homotopy = physics.homotopy, count = 0](const NewtonStep& step) mutable {
    print(++count, step.level, homotopy ? fmt::format("{:.4g}", homotopy->at(step.ease)) : "", step.linear.iterations,
          std::isnan(step.residual) ? "given up" : fmt::format("{:.3e}", step.residual));
  }};
}

void Console::result(const Report& report) const {
  line("");
  for (const auto& [key, value] : report.items()) {
    if (key == "seconds") {
      const auto seconds = [&, &all = value](const char* part) { return all.at(part).get<double>(); };
      line(fmt::format("{:<16} {:.3f} set-up, {:.3f} solve, {:.3f} in all", key, seconds("setup"), seconds("solve"),
                       seconds("total")));
    } else if (value.is_primitive()) {
      line(fmt::format("{:<16} {}", key, as_text(value, key == "peak_memory_mb" ? 5 : 12)));
    } else if (key == "eigenvalues" || key == "frequencies") {
      line(key);
      for (int mode = 0; const Report& entry : value) line(fmt::format("  {:<14} {}", ++mode, as_text(entry, 9)));
    } else if (key == "probes" || key == "gradients" || key == "stresses" || key == "von_mises" || value.is_object()) {
      line(key == "stresses" ? "stresses         xx, yy, zz, xy, yz, xz" : key);
      for (const auto& [name, entry] : value.items()) line(fmt::format("  {:<14} {}", name, as_text(entry, 9)));
    }
  }
}

}  // namespace hangfem
