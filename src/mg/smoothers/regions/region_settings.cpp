#include "mg/smoothers/regions/region_settings.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/options.h"
#include "lfa/request.h"
#include "mg/krylov.h"

namespace hangfem {
namespace {

// Under any other method it is better to sweep the same way on both sides.
bool read_symmetry(const std::optional<std::pair<int, int>>& sweeps) {
  const std::string method = options::text("-ksp_type").value_or(KSPCG);
  const bool possible = !sweeps || sweeps->first == sweeps->second;
  return options::choice<bool>("-post_order", {{"forwards", false}, {"backwards", true}})
      .value_or(possible && (needs_symmetry(method) || method == KSPFCG));
}

std::string weight_option() {
  if (!options::given("-omega")) return "-smoother_omega";
  if (options::given("-smoother_omega")) throw InputError("-omega and -smoother_omega are the same; leave one out");
  return "-omega";
}

void read_named(lfa::Kind kind, lfa::FixedChoices& fixed) {
  // The mesh is not known yet, and will check the direction.
  const bool flat = options::numbers("-along").value_or(std::vector<double>()).size() == 2;
  const std::vector<lfa::Offset> directions = lfa::read_directions(kind, flat ? 2 : 3);
  const std::vector<int> colours = lfa::read_colours(kind);
  if (directions.size() > 1 || colours.size() > 1) {
    throw InputError("a smoother in regions takes one direction and one number of colours; lists are for hangfem-lfa");
  }
  fixed.kind = kind;
  if (!directions.empty()) fixed.direction = directions.front();
  if (!colours.empty()) fixed.colours = colours.front();
  fixed.sweeps = fixed.sweeps.value_or(std::pair(1, 1));
  fixed.weights = lfa::read_weights(weight_option(), lfa::colours_of(kind, fixed.colours));
  // Undamped, it would not smooth.
  if (kind == lfa::Kind::jacobi && !options::given(weight_option())) fixed.weights = {2.0 / 3};
}

}  // namespace

std::vector<std::string_view> RegionSettings::names() {
  std::vector<std::string_view> names(lfa::kind_names.begin(), lfa::kind_names.end());
  names[static_cast<int>(lfa::Kind::composite)] = "lfa";
  return names;
}

std::optional<RegionSettings> RegionSettings::from_options(std::string_view smoother,
                                                           std::optional<std::pair<int, int>> sweeps) {
  const std::vector<std::string_view> all = names();
  const auto found = std::find(all.begin(), all.end(), smoother);
  const bool automatic = smoother == "auto" && !sweeps && !options::given("-smoother_omega");
  if (found == all.end() && !automatic) return std::nullopt;

  RegionSettings settings{
      .fixed = {}, .interface_sweeps = 1, .keeps_hierarchy = options::given("-hierarchy"), .only_if_faster = automatic};
  settings.fixed.sweeps = sweeps;
  if (automatic) {
    settings.fixed.symmetric = options::text("-ksp_type") != KSPRICHARDSON;
    return settings;
  }
  settings.fixed.symmetric = read_symmetry(sweeps);
  if (smoother != "lfa") {
    read_named(static_cast<lfa::Kind>(found - all.begin()), settings.fixed);
    settings.interface_sweeps = 0;
  } else if (options::given("-direction") || options::given("-along") || options::given("-colours")) {
    throw InputError("-smoother lfa chooses directions and colours itself; name a smoother to set them");
  } else if (const std::optional<double> weight = options::positive(weight_option())) {
    settings.fixed.weights = {*weight};
  }
  if (smoother != "jacobi") {
    settings.interface_sweeps = options::integer("-interface_sweeps", 0, 100).value_or(settings.interface_sweeps);
  }
  if (std::ranges::any_of(settings.fixed.weights, [](double weight) { return weight >= 2; })) {
    throw InputError(fmt::format("{} must be below 2, or the smoother diverges", weight_option()));
  }
  return settings;
}

}  // namespace hangfem
