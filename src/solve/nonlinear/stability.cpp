#include "solve/nonlinear/stability.h"

#include <algorithm>
#include <cmath>

#include "base/options.h"
#include "base/thresholds.h"

#include "mesh/measures.h"
#include "mg/saddle_point.h"
#include "mg/spectrum.h"

namespace hangfem {
namespace {

// No layer is unstable below this, even between open boundaries.
constexpr double least_rayleigh = 50;

// Heating from the side gives a Péclet number of about Ra/300, and at last of √Ra/5.
bool is_nearly_at_rest(const Boussinesq& flow, const FunctionSpace& space, const SystemSolution& solution) {
  const auto range_of = [&](int component) {
    Range own;
    for (const double value : space.component(solution.u, component)) own.add(value);
    return Range{-global_max(space.comm(), -own.lowest), global_max(space.comm(), own.highest)};
  };
  double speed = 0;
  for (int a = 0; a < space.mesh().dimension(); ++a) {
    const Range range = range_of(a);
    speed = std::max({speed, range.highest, -range.lowest});
  }
  const double height = bounding_box(space.mesh())[Boussinesq::upwards].width();
  const double rayleigh =
      flow.homotopy.value().at(solution.ease) * range_of(flow.temperature()).width() * std::pow(height, 3);
  const double peclet = speed * height / (solution.ease * flow.diffusivity);
  return rayleigh > least_rayleigh && peclet < std::min(rayleigh / 1000, std::sqrt(rayleigh) / 30);
}

int level_to_test(const Hierarchy& levels) {
  const std::int64_t most = Thresholds::stability.in(levels.finest().mesh().dimension());
  int level = 0;
  while (level + 1 < levels.size() && levels.space(level + 1).counts().unknowns <= most) ++level;
  return level;
}

}  // namespace

// Split the Jacobian into its buoyancy B and the rest J₀. Then J₀ + B/μ is singular for each eigenvalue μ of −J₀⁻¹B. A
// fluid at rest loses its stability in just that way, and not by oscillating, so the greatest μ is Ra over its critical
// value.
std::optional<double> supercriticality(const Boussinesq& flow, const NonlinearSystem& system,
                                       const SystemSolution& solution) {
  if (!is_nearly_at_rest(flow, system.space(), solution)) return std::nullopt;
  const Hierarchy& levels = system.levels().hierarchy();
  const int level = level_to_test(levels);
  const FunctionSpace& space = levels.space(level);
  Form form = system.forms_at(system.space().unknowns_of(solution.u), levels.size() - 1, solution.ease)(level);
  form.compressibility = slight_compressibility;
  const OwnedMat lift = Operator(space, form).assembled();
  Boussinesq weightless = flow;
  weightless.buoyancy = 0;
  form.physics = &weightless;
  const OwnedMat rest = Operator(space, form).assembled();
  check(MatAYPX(lift, -1, rest, SAME_NONZERO_PATTERN));

  Owned<PC, PCDestroy> factors;
  check(PCCreate(space.comm(), factors.out()));
  check(PCSetOptionsPrefix(factors, "stability_"));
  check(PCSetOperators(factors, rest, rest));
  use_direct_solver(factors);
  options::blame([&] { check(PCSetFromOptions(factors)); });
  const OwnedVec x = space.vector();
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
