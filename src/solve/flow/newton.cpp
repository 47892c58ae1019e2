#include "solve/flow/newton.h"

#include <cmath>

#include "base/options.h"
#include "base/thresholds.h"

namespace hangfem {
namespace {

constexpr double default_tolerance = 1e-10;  // of the residual at rest
constexpr double rough_tolerance = 1e-2;     // of the first residual
constexpr double linear_tolerance = 1e-3;

// Continuation does better to give up early and try something easier, so it has lower limits.
struct NewtonLimits {
  PetscInt steps = 0;
  double shortest_step = 0;
};
constexpr NewtonLimits with_continuation{15, 0.2};
constexpr NewtonLimits alone{50, 1e-3};
constexpr PetscInt rough_steps = 8;
constexpr PetscInt iterations_without_fallback = 1000;

Newton& self(void* context) { return *static_cast<Newton*>(context); }

}  // namespace

Newton::Newton(const FlowLevels& levels, FlowCycle cycle, const FlowSettings& settings, NewtonMonitor monitor)
    : levels_(&levels), level_(cycle.finest), monitor_(std::move(monitor)) {
  check(SNESCreate(equations().space().comm(), snes_.out()));
  const bool is_finest = level_ + 1 == levels.size();
  if (!is_finest) check(SNESSetOptionsPrefix(snes_, "coarser_"));
  const NewtonLimits limits = settings.ramp ? alone : with_continuation;
  check(SNESSetTolerances(snes_, 0, 0, default_tolerance, limits.steps, PETSC_DEFAULT));
  connect();

  SNESLineSearch search = nullptr;
  check(SNESGetLineSearch(snes_, &search));
  check(SNESLineSearchSetType(search, SNESLINESEARCHBT));
  check(SNESLineSearchSetTolerances(search, limits.shortest_step, PETSC_MAX_REAL, PETSC_DEFAULT, PETSC_DEFAULT,
                                    PETSC_DEFAULT, PETSC_DEFAULT));
  check(KSPSetType(ksp(), KSPFGMRES));
  const bool has_fallback = !settings.ramp && cycle.stronger(levels);
  check(KSPGMRESSetRestart(ksp(), 100));
  check(KSPSetTolerances(ksp(), linear_tolerance, 0, PETSC_DEFAULT,
                         has_fallback ? Thresholds::flow_iterations : iterations_without_fallback));
  check(KSPSetResidualHistory(ksp(), nullptr, PETSC_DECIDE, PETSC_TRUE));
  preconditioner_.emplace(pc_of(ksp()), levels, cycle, settings);
  options::blame([&] { check(SNESSetFromOptions(snes_)); });
  auto& [absolute, relative, update, steps] = tolerances_;
  check(SNESGetTolerances(snes_, &absolute, &relative, &update, &steps, nullptr));
}

void Newton::connect() {
  const auto residual = [](SNES /*snes*/, Vec x, Vec f, void* context) {
    const Newton& newton = self(context);
    const FlowEquations& equations = newton.equations();
    return callback([&] { equations.residual(x, FlowCoefficients::of(equations.flow(), newton.factor_), f); });
  };
  const auto jacobian = [](SNES /*snes*/, Vec x, Mat a, Mat b, void* context) {
    Newton& newton = self(context);
    const FlowCoefficients coefficients = FlowCoefficients::of(newton.equations().flow(), newton.factor_);
    return callback([&] {
      newton.preconditioner_->linearise(x, coefficients);
      if (a == b) return;
      check(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));  // tells the differences of -snes_mf_operator about x
      check(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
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
  const LevelMatrices matrices = levels_->matrices(level_, level_);
  check(SNESSetFunction(snes_, equations().space().vector(), residual, this));
  check(SNESSetJacobian(snes_, matrices.operators.back(), matrices.operators.back(), jacobian, this));
  check(SNESMonitorSet(snes_, after_step, this, nullptr));
  check(SNESSetApplicationContext(snes_, this));
  check(SNESSetUpdate(snes_, before_step));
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
  monitor_({level_, factor_, std::move(linear), residual});
}

void Newton::set_tolerances(Accuracy accuracy) {
  Tolerances chosen = tolerances_;
  if (chosen.absolute == 0 && chosen.relative == 0) {
    const OwnedVec at_rest = equations().space().vector();
    equations().residual(equations().space().vector(), FlowCoefficients::of(equations().flow(), factor_), at_rest);
    chosen.absolute = std::max(default_tolerance * norm(at_rest), std::numeric_limits<double>::min());
  }
  if (accuracy == Accuracy::rough) {
    chosen.relative = rough_tolerance;
    chosen.steps = std::min(chosen.steps, rough_steps);
  }
  if (accuracy == Accuracy::one_step) chosen.steps = 1;
  check(SNESSetTolerances(snes_, chosen.absolute, chosen.relative, chosen.update, chosen.steps, PETSC_DEFAULT));
}

SNESConvergedReason Newton::solve(Vec x, double factor, Accuracy accuracy) {
  factor_ = factor;
  set_tolerances(accuracy);
  options::blame([&] { check_applied(pc_of(ksp()), SNESSolve(snes_, nullptr, x)); });
  end_step(NAN);
  equations().pressure_null_space().normalise(x);
  SNESConvergedReason reason{};
  check(SNESGetConvergedReason(snes_, &reason));
  return reason;
}

}  // namespace hangfem
