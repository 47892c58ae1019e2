#include "mg/smoothers/chebyshev.h"

#include <algorithm>

#include "base/options.h"
#include "mg/pcmg.h"

namespace hangfem {
namespace {

// Lanczos approaches the largest eigenvalue from below.
constexpr double safety = 1.1;

// Our bounds hold for Jacobi only. With another preconditioner PETSc estimates its own.
bool user_changes_spectrum(int level, bool is_finest) {
  const std::vector<std::string> names = options::names();
  return std::any_of(names.begin(), names.end(), [&](const std::string& name) {
    const auto sets = [&](const std::string& prefix) {
      if (name == prefix + "pc_type") return options::text(name) != PCJACOBI;
      return name.starts_with(prefix + "pc_jacobi_") || name.starts_with(prefix + "ksp_chebyshev_");
    };
    const auto sets_either = [&](const std::string& prefix) { return sets(prefix) || sets(prefix + "up_"); };
    return sets_either("-mg_levels_") || sets_either("-mg_levels_" + std::to_string(level) + "_") ||
           (is_finest && sets_either("-mg_fine_"));
  });
}

}  // namespace

std::vector<Chebyshev::Step> Chebyshev::steps(int count) const {
  const double scale = 2 / (highest + lowest);
  const double radius = (highest - lowest) / (highest + lowest);
  std::vector<Step> result;
  double weight = 2;
  for (int k = 0; k < count; ++k) {
    if (k > 0) weight = 1 / (1 - radius * radius * weight / 4);
    result.push_back(k == 0 ? Step{1, 0, scale} : Step{weight, 1 - weight, weight * scale});
  }
  return result;
}

std::pair<int, int> chebyshev_sweeps(const SmootherSettings& settings, Basis basis) {
  return settings.sweeps(std::max(3, basis.degree + 1));
}

Chebyshev fit_chebyshev(double largest, std::pair<int, int> sweeps, double omega) {
  const double highest = safety * largest / omega;
  // More sweeps can cover more of the spectrum.
  const double longest = std::max(sweeps.first, sweeps.second);
  const double range = std::max(4.0, 1 + longest * longest);
  return {highest / range, highest, sweeps.first, sweeps.second};
}

void use_chebyshev(PC multigrid, int level, const Chebyshev& chebyshev) {
  PetscInt levels = 0;
  check(PCMGGetLevels(multigrid, &levels));
  const bool own_bounds = !user_changes_spectrum(level, level + 1 == levels);
  set_up_smoothers(multigrid, level, {chebyshev.pre, chebyshev.post}, [&](KSP smoother, PC preconditioner) {
    check(KSPSetType(smoother, KSPCHEBYSHEV));
    check(PCSetType(preconditioner, PCJACOBI));
    if (own_bounds) check(KSPChebyshevSetEigenvalues(smoother, chebyshev.highest, chebyshev.lowest));
  });
}

}  // namespace hangfem
