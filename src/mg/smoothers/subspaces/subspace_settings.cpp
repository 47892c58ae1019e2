#include "mg/smoothers/subspaces/subspace_settings.h"

#include <algorithm>
#include <array>

#include "base/options.h"

namespace hangfem {
namespace {

constexpr Relaxation exact = Relaxation::exact;

constexpr std::array<SubspaceSettings, 6> smoothers{
    {{.name = "global"},
     {.name = "bpwx", .nodes = NodeSet::off_interfaces},
     {.name = "jk", .nodes = NodeSet::off_interfaces, .doubling = true},
     {.name = "ssc", .nodes = NodeSet::off_interfaces, .from_level_0 = true},
     {.name = "ssc_dd", .by_subdomains = true, .from_level_0 = true, .relaxation = exact},
     {.name = "bpwx_dd", .nodes = NodeSet::refined, .by_subdomains = true, .relaxation = exact}}};

std::optional<Relaxation> read_relaxation() {
  return options::choice<Relaxation>("-smoother_relax", {{"identity", Relaxation::identity},
                                                         {"jacobi", Relaxation::jacobi},
                                                         {"ilu", Relaxation::ilu},
                                                         {"exact", exact},
                                                         {"vanka", Relaxation::vanka}});
}

}  // namespace

std::vector<std::string_view> SubspaceSettings::names() {
  std::vector<std::string_view> result(smoothers.size());
  std::transform(smoothers.begin(), smoothers.end(), result.begin(), std::mem_fn(&SubspaceSettings::name));
  return result;
}

std::optional<SubspaceSettings> SubspaceSettings::from_options(std::string_view name) {
  const auto* found = std::ranges::find(smoothers, name, &SubspaceSettings::name);
  if (found == smoothers.end()) return std::nullopt;
  SubspaceSettings settings = *found;
  settings.relaxation = read_relaxation().value_or(settings.relaxation);
  settings.sweeps = options::integer("-smoother_repeat", 1, 1000).value_or(settings.sweeps);
  if (settings.nodes != NodeSet::all) {
    settings.nodes = options::choice<NodeSet>("-smoother_nodes", {{"off_interfaces", NodeSet::off_interfaces},
                                                                  {"refined", NodeSet::refined}})
                         .value_or(settings.nodes);
  }
  if (settings.from_level_0 || settings.by_subdomains) {
    settings.order = options::choice<Order>("-ssc_order", {{"symmetric", Order::symmetric}, {"upward", Order::upward}})
                         .value_or(settings.order);
    settings.quadratic =
        options::choice<bool>("-ssc_schedule", {{"constant", false}, {"quadratic", true}}).value_or(false);
  }
  return settings;
}

}  // namespace hangfem
