#include "mg/settings.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/communication.h"
#include "base/error.h"
#include "base/options.h"
#include "base/text_file.h"
#include "mg/pcmg.h"

namespace hangfem {
namespace {

constexpr int max_sweeps = 1000;

// Whether one of PETSc's options asks for more than products with the operator and its diagonal.
bool needs_entries(const std::string& name) {
  const bool on_levels = tunes_smoother(name);
  if (name == "-pc_type" || (on_levels && name.ends_with("_pc_type"))) {
    const std::optional<std::string> type = options::text(name);
    return type != PCJACOBI && type != PCNONE && type != PCMG;
  }
  if (name == "-pc_jacobi_type" || (on_levels && name.ends_with("_pc_jacobi_type"))) {
    return options::text(name) != "diagonal";
  }
  return name == "-pc_mg_galerkin" || name == "-ksp_view_mat" || name == "-ksp_view_pmat";
}

OperatorType choose_operator_type(const std::vector<std::string>& names, const SmootherSettings& smoother) {
  const std::optional<OperatorType> chosen = options::choice<OperatorType>(
      "-operator_type", {{"region", OperatorType::region}, {"assembled", OperatorType::assembled}});
  const auto needy = std::find_if(names.begin(), names.end(), [&](const std::string& name) {
    return name == "-smoother" ? smoother.subspaces.has_value() : needs_entries(name);
  });
  if (needy == names.end()) return chosen.value_or(OperatorType::region);
  if (chosen == OperatorType::region) {
    throw InputError(
        fmt::format("{} needs the matrix entries, which -operator_type region does not store; leave that out", *needy));
  }
  return OperatorType::assembled;
}

CycleRunner choose_runner(const SolverSettings& settings) {
  if (const std::optional<std::string> type = options::text("-pc_type")) {
    return type == PCMG ? CycleRunner::pcmg : CycleRunner::none;
  }
  return settings.tunes_pcmg || settings.operator_type == OperatorType::assembled ? CycleRunner::pcmg
                                                                                  : CycleRunner::fused;
}

SmootherSettings read_smoother() {
  for (const char* option : {"-smoother", "-smoother_relax"}) {
    if (options::given(option) && lower_case(*options::text(option)) == "vanka") {
      throw InputError(fmt::format("{} vanka is for the patches around a pressure, which this equation lacks", option));
    }
  }
  const std::vector<std::string_view> names =
      joined<std::string_view>({{"auto", "chebyshev"}, RegionSettings::names(), SubspaceSettings::names()});
  const std::string_view name = names[options::word("-smoother", names).value_or(0)];
  SmootherSettings smoother = SmootherSettings::sweeps_from_options();
  smoother.subspaces = SubspaceSettings::from_options(name);
  const bool counted = smoother.pre || smoother.post;
  smoother.regions = RegionSettings::from_options(name, counted ? std::optional(smoother.sweeps(1)) : std::nullopt);
  if (!smoother.regions) smoother.omega = options::positive("-smoother_omega");
  return smoother;
}

}  // namespace

HierarchyKind hierarchy_from_options() {
  return options::choice<HierarchyKind>(
             "-hierarchy", {{"coarsening", HierarchyKind::coarsening}, {"refinement", HierarchyKind::refinement}})
      .value_or(HierarchyKind::coarsening);
}

SmootherSettings SmootherSettings::sweeps_from_options() {
  SmootherSettings smoother;
  smoother.pre = options::integer("-smoother_pre", 0, max_sweeps);
  smoother.post = options::integer("-smoother_post", 0, max_sweeps);
  if (smoother.pre == 0 && smoother.post == 0) {
    throw InputError("-smoother_pre and -smoother_post are both 0, and a cycle needs at least one sweep");
  }
  return smoother;
}

std::pair<int, int> SmootherSettings::sweeps(int own) const {
  const int given = std::max(pre.value_or(0), post.value_or(0));
  const int fallback = given > 0 ? given : own;
  return {pre.value_or(fallback), post.value_or(fallback)};
}

bool SmootherSettings::is_symmetric() const {
  const auto [before, after] = sweeps(1);
  if (regions && !regions->only_if_faster && !regions->fixed.symmetric)
    return regions->fixed.kind == lfa::Kind::jacobi && before == after;
  return before == after && (!subspaces || subspaces->order == SubspaceSettings::Order::symmetric);
}

SolverSettings SolverSettings::from_options() {
  const std::vector<std::string> names = options::names();
  SolverSettings settings;
  settings.hierarchy = hierarchy_from_options();
  settings.uniform_levels = options::integer("-refine_uniform", 0, max_level).value_or(0);
  settings.smoother = read_smoother();
  settings.operator_type = choose_operator_type(names, settings.smoother);
  if (settings.operator_type == OperatorType::region) {
    settings.galerkin = options::choice<std::optional<bool>>(
                            "-coarse_operators", {{"auto", std::nullopt}, {"galerkin", true}, {"rediscretised", false}})
                            .value_or(std::nullopt);
  }
  settings.tunes_pcmg = std::any_of(names.begin(), names.end(), [](const std::string& name) {
    return name.starts_with("-mg_") || name.starts_with("-pc_mg_") || name.starts_with("-subspace_");
  });
  settings.runner = choose_runner(settings);
  if (settings.runner != CycleRunner::none && options::flag("-ksp_diagonal_scale")) {
    throw InputError(
        "-ksp_diagonal_scale would change the matrix but not the cycle, which scales itself; leave it out");
  }
  settings.cycle =
      options::choice<CycleType>("-cycle", {{"v", CycleType::v}, {"w", CycleType::w}}).value_or(settings.cycle);
  // A user who tunes the levels, or asks for matrices, builds on Chebyshev's smoother.
  const bool tunes_levels = std::ranges::any_of(names, [](const std::string& name) { return tunes_smoother(name); });
  if (settings.smoother.regions && settings.smoother.regions->only_if_faster &&
      (tunes_levels || settings.operator_type == OperatorType::assembled)) {
    settings.smoother.regions.reset();
  }
  if (settings.runner == CycleRunner::pcmg) settings.max_levels = options::integer("-pc_mg_levels", 1, 1000);
  return settings;
}

}  // namespace hangfem
