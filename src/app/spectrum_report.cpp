#include "app/spectrum_report.h"

#include <fmt/core.h>

namespace hangfem {
namespace {

constexpr std::string_view figures = "{:>10} {:>13} {:>10}  {}";

std::string in_column(const std::string& name, const std::string& text) {
  return fmt::format("{:<{}}", text, std::max<std::size_t>(name.size() + 1, 11));
}

}  // namespace

Report describe(const OptionRow& row) {
  Report report = Report::object();
  for (const auto& [name, value] : row) {
    const Report number = Report::parse(value, nullptr, false);
    report[name.substr(1)] = number.is_number() ? number : Report(value);
  }
  return report;
}

Report describe(const Spectrum& spectrum) {
  Report report{{"converged", !spectrum.failure},
                {"cycles", spectrum.cycles},
                {"symmetric", spectrum.symmetric},
                {"eigenvalues", Report::array()}};
  for (const std::complex<double> value : spectrum.eigenvalues)
    report["eigenvalues"].push_back({value.real(), value.imag()});
  if (!spectrum.eigenvalues.empty()) report["spectral_radius"] = spectrum.radius();
  if (spectrum.condition_number) report["condition_number"] = *spectrum.condition_number;
  return report;
}

std::string spectrum_heading(const OptionRow& row) {
  std::string line = row.empty() ? "\n" : "";
  for (const auto& [name, value] : row) line += in_column(name, name.substr(1));
  return line + fmt::format(figures, "dofs", "radius", "condition", "leading eigenvalues");
}

std::string spectrum_line(const OptionRow& row, std::int64_t dofs, const Spectrum& spectrum) {
  std::string line;
  for (const auto& [name, value] : row) line += in_column(name, value);
  std::string leading;
  for (const std::complex<double> value : spectrum.eigenvalues) {
    leading += fmt::format("{}{:.4g}", leading.empty() ? "" : ", ", value.real());
    if (value.imag() != 0) leading += fmt::format("{:+.4g}i", value.imag());
  }
  if (spectrum.failure) leading += leading.empty() ? "not converged" : "; not converged";
  return line +
         fmt::format(figures, dofs, spectrum.eigenvalues.empty() ? "-" : fmt::format("{:.6g}", spectrum.radius()),
                     spectrum.condition_number ? fmt::format("{:.4g}", *spectrum.condition_number) : "-", leading);
}

}  // namespace hangfem
