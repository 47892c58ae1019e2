#include "solve/nonlinear/newton.h"

#include <cmath>

#include "base/options.h"
#include "base/thresholds.h"
#include "mg/clusters.h"

namespace hangfem {
namespace {

constexpr double newton_tolerance = 1e-10;  // of the residual at rest
constexpr double rough_tolerance = 1e-2;    // of the first residual
constexpr double linear_tolerance = 1e-3;
constexpr double last_share = 0.1;  // of Newton's tolerance, below which the last linear solve need not go

// Continuation does better to give up early and try something easier, so it has lower limits.
struct NewtonLimits {
  PetscInt steps = 0;
  double shortest_step = 0;
};
constexpr NewtonLimits with_continuation{15, 0.2};
constexpr NewtonLimits alone{50, 1e-3};
constexpr PetscInt rough_steps = 8;
constexpr PetscInt iterations_without_fallback = 1000;
constexpr int greatest_effort = 4;

Newton& self(void* context) { return *static_cast<Newton*>(context); }

}  // namespace

std::optional<CycleShape> stronger(CycleShape cycle, const Levels& levels, const SolverSettings& settings) {
  auto& [coarsest, finest, effort, clusters] = cycle;
  const PetscChoices& user = settings.petsc;
  const bool is_users = user.pc_type || user.level_count || user.limits_iterations;
  if (coarsest == finest || (is_users && finest + 1 == levels.size())) return std::nullopt;
  const FunctionSpace& next = levels.hierarchy().space(coarsest + 1);
  const SizeLimit factored = next.multiplier() ? Thresholds::flow_fallback : Thresholds::factored;
  const auto fits = [&](SizeLimit limit) { return next.counts().unknowns <= limit.in(next.mesh().dimension()); };
  const bool is_last_resort = effort >= greatest_effort && next.multiplier() && coarsest == 0 &&
                              levels.hierarchy().space(0).nodes().basis().degree == 1 &&
                              fits(Thresholds::flow_last_resort);
  if (settings.escalates && !clusters && Clusters(next.dofs()).joined_share() > Thresholds::stretched_share) {
    clusters = true;
  } else if (fits(factored) || is_last_resort) {
    ++coarsest;
  } else if (effort < greatest_effort) {
    effort *= 2;
  } else {
    return std::nullopt;
  }
  return cycle;
}

Newton::Newton(NonlinearSystem& system, CycleShape cycle, const SolverSettings& settings, NewtonMonitor monitor)
    : system_(&system),
      level_(cycle.finest),
      monitor_(std::move(monitor)),
      multigrid_(system.levels(), cycle, settings,
                 level_ + 1 == system.levels().size() ? settings.petsc : settings.coarser) {
  check(SNESCreate(equations().space().comm(), snes_.out()));
  if (level_ + 1 < system.levels().size()) check(SNESSetOptionsPrefix(snes_, "coarser_"));
  const NewtonLimits limits =
      settings.ramp || !system.physics().homotopy || system.stage().shift > 0 ? alone : with_continuation;
  check(SNESSetTolerances(snes_, 0, 0, newton_tolerance, limits.steps, PETSC_DEFAULT));

  SNESLineSearch search = nullptr;
  check(SNESGetLineSearch(snes_, &search));
  check(SNESLineSearchSetType(search, SNESLINESEARCHBT));
  check(SNESLineSearchSetTolerances(search, limits.shortest_step, PETSC_MAX_REAL, PETSC_DEFAULT, PETSC_DEFAULT,
                                    PETSC_DEFAULT, PETSC_DEFAULT));
  check(KSPSetType(ksp(), KSPFGMRES));
  const bool has_fallback = !settings.ramp && stronger(cycle, system.levels(), settings);
  check(KSPGMRESSetRestart(ksp(), 100));
  check(KSPSetTolerances(ksp(), linear_tolerance, 0, PETSC_DEFAULT,
                         has_fallback ? Thresholds::flow_iterations : iterations_without_fallback));
  check(KSPSetResidualHistory(ksp(), nullptr, PETSC_DECIDE, PETSC_TRUE));
}

// The cycle needs the operators of a first state.
void Newton::connect(Vec x) {
  const auto residual = [](SNES /*snes*/, Vec state, Vec f, void* context) {
    return callback([&] { self(context).equations().residual(state, self(context).ease_, f); });
  };
  const auto jacobian = [](SNES /*snes*/, Vec state, Mat a, Mat b, void* context) {
    return callback([&] {
      if (!std::exchange(self(context).is_fresh_, false)) self(context).linearise(state);
      if (a != b) mark_changed(a);  // tells the differences of -snes_mf_operator about the state
    });
  };
  const auto after_step = [](SNES /*snes*/, PetscInt /*step*/, double norm, void* context) {
    return callback([&] { self(context).end_step(norm); });
  };
  // The hook after a linear solve is taken, by -snes_ksp_ew.
  const auto before_step = [](SNES snes, PetscInt /*step*/) {
    return callback([&] {
      void* context = nullptr;
      check(SNESGetApplicationContext(snes, &context));
      check(SNESGetFunctionNorm(snes, &self(context).residual_before_.emplace()));
    });
  };
  Mat matrix = linearise(x);
  is_fresh_ = true;
  check(SNESSetFunction(snes_, equations().space().vector(), residual, this));
  check(SNESSetJacobian(snes_, matrix, matrix, jacobian, this));
  check(SNESMonitorSet(snes_, after_step, this, nullptr));
  check(SNESSetApplicationContext(snes_, this));
  check(SNESSetUpdate(snes_, before_step));
  multigrid_.attach(pc_of(ksp()));
  options::blame([&] { check(SNESSetFromOptions(snes_)); });
  auto& [absolute, relative, update, steps] = tolerances_;
  check(SNESGetTolerances(snes_, &absolute, &relative, &update, &steps, nullptr));
}

bool Newton::still_fits(Vec x) const {
  if (!multigrid_.can_be_kept() || ease_ != fitted_ease_) return false;
  if (std::abs(system_->stage().shift - fitted_shift_) > Thresholds::flow_tolerated_change * fitted_shift_)
    return false;
  const FunctionSpace& space = equations().space();
  const Reading now(x);
  const Reading then(fitted_state_);
  for (int field = 0; field < space.field_count(); ++field) {
    if (space.field(field).is_multiplier) continue;
    double excess = 0;
    for (int i = space.first_entry(field); i < space.first_entry(field + 1); ++i) {
      excess += std::pow(now[i] - then[i], 2) - std::pow(Thresholds::flow_tolerated_change * now[i], 2);
    }
    if (global_sum(space.comm(), excess) > 0) return false;
  }
  return true;
}

Mat Newton::linearise(Vec x) {
  const bool fits = still_fits(x);
  if (!fits) {
    fitted_state_ = copy_of(x);
    fitted_ease_ = ease_;
    fitted_shift_ = system_->stage().shift;
  }
  return system_->linearise(multigrid_, x, level_, ease_, fits);
}

KSP Newton::ksp() const {
  KSP result = nullptr;
  check(SNESGetKSP(snes_, &result));
  return result;
}

void Newton::end_step(double residual) {
  const std::optional<double> before = std::exchange(residual_before_, std::nullopt);
  if (!before) return;
  KSPConvergedReason reason{};
  PetscInt iterations = 0;
  PetscInt count = 0;
  const double* history = nullptr;
  check(KSPGetConvergedReason(ksp(), &reason));
  check(KSPGetIterationNumber(ksp(), &iterations));
  check(KSPGetResidualHistory(ksp(), &history, &count));
  Convergence linear{reason > 0, static_cast<int>(iterations), {history, history + count}, KSPConvergedReasons[reason]};
  if (count == 0) linear.residuals = {*before};  // A direct solve looks at none.
  monitor_({level_, ease_, std::move(linear), residual});
}

void Newton::set_tolerances(Vec x, Accuracy accuracy) {
  Tolerances chosen = tolerances_;
  if (chosen.absolute == 0 && chosen.relative == 0) {
    const OwnedVec at_rest = equations().space().vector();
    equations().residual(equations().space().vector(), ease_, at_rest);
    if (!std::isfinite(norm(at_rest))) equations().residual(x, ease_, at_rest);
    chosen.absolute = std::max(newton_tolerance * norm(at_rest), std::numeric_limits<double>::min());
  }
  if (accuracy == Accuracy::rough) {
    chosen.relative = rough_tolerance;
    if (system_->physics().homotopy) chosen.steps = std::min(chosen.steps, rough_steps);
  }
  if (accuracy == Accuracy::stage && tolerances_.absolute == 0 && tolerances_.relative == 0)
    chosen.relative = Thresholds::stage_reduction;
  if (accuracy == Accuracy::one_step) chosen.steps = 1;
  check(SNESSetTolerances(snes_, chosen.absolute, chosen.relative, chosen.update, chosen.steps, PETSC_DEFAULT));
  if (!multigrid_.user().sets_tolerance)
    check(KSPSetTolerances(ksp(), PETSC_DEFAULT, last_share * chosen.absolute, PETSC_DEFAULT, PETSC_DEFAULT));
}

SNESConvergedReason Newton::solve(Vec x, double ease, Accuracy accuracy) {
  ease_ = ease;
  if (fitted_state_ == nullptr) connect(x);
  set_tolerances(x, accuracy);
  options::blame([&] { check_applied(pc_of(ksp()), SNESSolve(snes_, nullptr, x)); });
  is_fresh_ = false;
  end_step(NAN);
  equations().pressure_null_space().normalise(x);
  SNESConvergedReason reason{};
  check(SNESGetConvergedReason(snes_, &reason));
  return reason;
}

}  // namespace hangfem
