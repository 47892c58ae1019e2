#include "app/petsc_options.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include "base/options.h"
#include "base/text_file.h"

namespace hangfem {
namespace {

// These take the name of an option without its prefix.

bool tunes_smoother(const std::string& name) { return name.starts_with("mg_levels_") || name.starts_with("mg_fine_"); }

bool tunes_amg_smoother(const std::string& name) {
  constexpr std::array of_levels{"_coarsen_type", "_interp_type", "_p_max", "_threshold", "_agg_nl", "_agg_nsmooths"};
  return (name.starts_with("mg_") || name.starts_with("pc_")) && name != "pc_type" &&
         std::ranges::none_of(of_levels, [&](const char* end) { return name.ends_with(end); });
}

std::optional<int> rescaled_level(const std::string& name, const std::string& option) {
  const bool rescales = name.ends_with("_pc_type") ? options::text(option) != PCJACOBI
                                                   : name.find("_pc_jacobi_") != std::string::npos ||
                                                         name.find("_ksp_chebyshev_") != std::string::npos;
  if (!rescales) return std::nullopt;
  if (name.starts_with("mg_fine_")) return PetscChoices::finest_level;
  int level = PetscChoices::all_levels;
  std::from_chars(&name[std::strlen("mg_levels_")], name.data() + name.size(), level);
  return level;
}

}  // namespace

PetscChoices read_petsc_choices(const std::string& prefix) {
  PetscChoices user;
  for (const std::string& option : options::names()) {
    if (!option.starts_with(lower_case(prefix))) continue;
    const std::string name = option.substr(prefix.size());
    if (name == "ksp_type") user.ksp_type = options::text(option);
    if (name == "pc_type") user.pc_type = options::text(option);
    user.tunes_ksp |= name.starts_with("ksp_") && name != "ksp_rtol" && name != "ksp_atol" && name != "ksp_max_it";
    user.chooses_norm |= name == "ksp_norm_type";
    user.sets_tolerance |= name == "ksp_rtol" || name == "ksp_atol" || name == "ksp_convergence_test";
    user.limits_iterations |= name == "ksp_max_it";
    user.limits_newton_steps |= name == "snes_max_it";
    user.differences_jacobian |= name == "snes_fd" || name == "snes_fd_color";
    user.detects_saddle_point |= name == "pc_fieldsplit_detect_saddle_point";
    user.tunes_amg_smoothers |= tunes_amg_smoother(name);
    user.tunes_pcmg |= name.starts_with("mg_") || name.starts_with("pc_mg_") || name.starts_with("subspace_");
    user.distinct_smoothers |= name == "pc_mg_distinct_smoothup";
    user.chooses_coarse_ksp |= name == "mg_coarse_ksp_type";
    user.chooses_coarse_pc |= name == "mg_coarse_pc_type";
    if (!tunes_smoother(name)) continue;
    user.tunes_smoothers = true;
    user.replaces_smoothers |= name.ends_with("_ksp_type") || name.ends_with("_pc_type");
    if (const std::optional<int> level = rescaled_level(name, option)) user.rescaled_levels.insert(*level);
  }
  if (user.keeps_multigrid()) user.level_count = options::integer(prefix + "pc_mg_levels", 1, 1000);
  return user;
}

bool needs_entries(const std::string& option, const std::string& prefix) {
  if (!option.starts_with(prefix)) return false;
  const std::string name = option.substr(prefix.size());
  const auto sets = [&](const std::string& what) {
    return name == what || (tunes_smoother(name) && name.ends_with('_' + what));
  };
  if (sets("pc_type")) {
    const std::optional<std::string> type = options::text(option);
    return type != PCJACOBI && type != PCNONE && type != PCMG;
  }
  if (sets("pc_jacobi_type")) return options::text(option) != "diagonal";
  return name == "pc_mg_galerkin" || name == "ksp_view_mat" || name == "ksp_view_pmat";
}

}  // namespace hangfem
