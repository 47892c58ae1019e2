#include "solve/flow/settings.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/communication.h"
#include "base/error.h"
#include "base/options.h"
#include "base/text_file.h"

namespace hangfem {
namespace {

std::optional<std::vector<double>> read_ramp() {
  const std::string word = lower_case(options::text("-continuation").value_or("auto"));
  if (word == "auto") return std::nullopt;
  if (word == "none") return std::vector<double>();
  const bool numeric = word.find_first_not_of("0123456789.e+-, ") == std::string::npos;
  std::optional<std::vector<double>> factors = numeric ? options::numbers("-continuation") : std::nullopt;
  if (!factors || std::ranges::min(*factors) <= 0) {
    throw InputError("-continuation must be auto, none, or positive factors for the viscosity, not '" + word + "'");
  }
  return factors;
}

// Nothing for the default.
std::optional<SubspaceSettings> read_smoother() {
  const auto refuse = [](const char* option, const char* choices) {
    return InputError(fmt::format("{} {} divides by the diagonal, which is zero for the pressure of a flow; use {}",
                                  option, *options::text(option), choices));
  };
  const std::vector<std::string_view> pointwise = joined<std::string_view>({{"chebyshev"}, RegionSettings::names()});
  if (std::ranges::count(pointwise, lower_case(options::text("-smoother").value_or(""))) > 0) {
    throw refuse("-smoother", "vanka, global, bpwx, jk, ssc, ssc_dd or bpwx_dd");
  }
  const std::vector<std::string_view> names = joined<std::string_view>({{"auto", "vanka"}, SubspaceSettings::names()});
  const std::optional<SubspaceSettings> settings =
      SubspaceSettings::from_options(names[options::word("-smoother", names).value_or(0)]);
  if (!settings && options::text("-smoother_relax") != "vanka") options::disregard("-smoother_relax");
  if (settings && settings->relaxation == Relaxation::jacobi) throw refuse("-smoother_relax", "ilu, exact or vanka");
  if (settings && settings->relaxation == Relaxation::identity) {
    throw InputError(
        "-smoother_relax identity needs a definite operator, and a flow's is not; use ilu, exact or vanka");
  }
  return settings;
}

}  // namespace

FlowSettings FlowSettings::from_options() {
  FlowSettings settings;
  settings.hierarchy = hierarchy_from_options();
  options::word("-operator_type", {"assembled"});
  settings.subspaces = read_smoother().value_or(settings.subspaces);
  settings.sweeping = SmootherSettings::sweeps_from_options();
  settings.sweeping.omega = options::positive("-smoother_omega");
  settings.max_levels = options::integer("-pc_mg_levels", 1, 1000);
  settings.ramp = read_ramp();
  return settings;
}

}  // namespace hangfem
