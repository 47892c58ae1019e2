#include "problem/flow/settings.h"

#include <algorithm>

#include "base/error.h"
#include "base/options.h"

namespace hangfem {
namespace {

std::optional<std::vector<double>> read_ramp() {
  const std::string word = options::lower_case(options::text("-continuation").value_or("auto"));
  if (word == "auto") return std::nullopt;
  if (word == "none") return std::vector<double>();
  const bool numeric = word.find_first_not_of("0123456789.e+-, ") == std::string::npos;
  std::optional<std::vector<double>> factors = numeric ? options::numbers("-continuation") : std::nullopt;
  if (!factors || std::ranges::min(*factors) <= 0) {
    throw InputError("-continuation must be auto, none, or positive factors for the viscosity, not '" + word + "'");
  }
  return factors;
}

}  // namespace

FlowSettings FlowSettings::from_options() {
  FlowSettings settings;
  settings.hierarchy = hierarchy_from_options();
  options::word("-operator_type", {"assembled"});
  settings.smoother =
      options::choice<FlowSmoother>(
          "-smoother", {{"auto", settings.smoother}, {"vanka", FlowSmoother::vanka}, {"global", FlowSmoother::ilu}})
          .value_or(settings.smoother);
  if (settings.smoother == FlowSmoother::ilu) options::word("-smoother_relax", {"ilu"});
  settings.sweeping = SmootherSettings::sweeps_from_options();
  settings.sweeping.omega = options::positive("-smoother_omega");
  settings.max_levels = options::integer("-pc_mg_levels", 1, 1000);
  settings.ramp = read_ramp();
  return settings;
}

}  // namespace hangfem
