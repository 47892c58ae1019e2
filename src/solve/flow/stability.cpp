#include "solve/flow/stability.h"

#include <algorithm>
#include <cmath>

#include "base/options.h"
#include "base/thresholds.h"
#include "constraint/mixed_assembly.h"
#include "constraint/mixed_prolongation.h"
#include "mesh/measures.h"
#include "mg/spectrum.h"
#include "solve/flow/preconditioner.h"

namespace hangfem {
namespace {

// No layer is unstable below this, even between open boundaries.
constexpr double least_rayleigh = 50;

// Heating from the side gives a Péclet number of about Ra/300, and at last of √Ra/5.
bool is_nearly_at_rest(const MixedSpace& space, const FlowSolution& solution) {
  const auto range_of = [&](const std::vector<double>& values) {
    Range own;
    for (const double value : values) own.add(value);
    return Range{-global_max(space.comm(), -own.lowest), global_max(space.comm(), own.highest)};
  };
  double speed = 0;
  for (int a = 0; a < space.mesh().dimension(); ++a) {
    const Range range = range_of(solution.u[a]);
    speed = std::max({speed, range.highest, -range.lowest});
  }
  const double height = bounding_box(space.mesh())[upwards].width();
  const double rayleigh = solution.coefficients.parameter() * range_of(solution.u.back()).width() * std::pow(height, 3);
  const double peclet = speed * height / solution.coefficients.diffusivity;
  return rayleigh > least_rayleigh && peclet < std::min(rayleigh / 1000, std::sqrt(rayleigh) / 30);
}

int level_to_test(const FlowLevels& levels) {
  const std::int64_t most = Thresholds::stability.in(levels.finest().space().mesh().dimension());
  int level = 0;
  while (level + 1 < levels.size() && levels[level + 1].space().counts().unknowns <= most) ++level;
  return level;
}

}  // namespace

// Split the Jacobian into its buoyancy B and the rest J₀. Then J₀ + B/μ is singular for each eigenvalue μ of −J₀⁻¹B. A
// fluid at rest loses its stability in just that way, and not by oscillating, so the greatest μ is Ra over its critical
// value.
std::optional<double> supercriticality(const FlowLevels& levels, const FlowSolution& solution) {
  if (!levels.finest().flow().heat || !is_nearly_at_rest(levels.finest().space(), solution)) return std::nullopt;
  const int level = level_to_test(levels);
  const LevelMatrices matrices = levels.matrices(0, levels.size() - 1);
  OwnedVec x = levels.finest().space().at_unknowns(solution.u);
  for (int finer = levels.size() - 1; finer > level; --finer) x = inject(matrices.prolongations[finer], x);

  const MixedSpace& space = levels[level].space();
  FlowCoefficients coefficients = solution.coefficients;
  coefficients.compressibility = slight_compressibility;
  const OwnedMat lift = make_matrix(space);
  const OwnedMat rest = make_matrix(space);
  levels[level].jacobian(x, coefficients, lift);
  coefficients.buoyancy = 0;
  levels[level].jacobian(x, coefficients, rest);
  check(MatAYPX(lift, -1, rest, SAME_NONZERO_PATTERN));

  Owned<PC, PCDestroy> factors;
  check(PCCreate(space.comm(), factors.out()));
  check(PCSetOptionsPrefix(factors, "stability_"));
  check(PCSetOperators(factors, rest, rest));
  use_direct_solver(factors);
  options::blame([&] { check(PCSetFromOptions(factors)); });
  const OwnedVec force = space.vector();
  const auto respond = [&](const double* in, double* out) {
    std::copy_n(in, space.size(), Writing(x).data());
    check(MatMult(lift, x, force));
    check(PCApply(factors, force, x));
    std::copy_n(Reading(x).data(), space.size(), out);
  };
  return rightmost_eigenvalue(make_shell(space.comm(), space.size(), space.size(), {.multiply = respond}));
}

}  // namespace hangfem
