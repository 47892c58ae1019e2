#include "mg/linear_solver.h"

#include <cmath>
#include <numeric>

#include "base/thresholds.h"
#include "base/warning.h"
#include "mg/coarse/coarse_solver.h"
#include "mg/symmetry.h"

namespace hangfem {
namespace {

// The share of the last residual that is `reduction` times the first.
double still_to_gain(const Convergence& so_far, double reduction) {
  if (so_far.residuals.empty()) return reduction;
  const double share = reduction * so_far.residuals.front() / so_far.residuals.back();
  return std::isfinite(share) ? share : reduction;
}

}  // namespace

LinearSolver::LinearSolver(const Forest& forest, Basis basis, const Form& form, const SolverSettings& settings)
    : user_(settings.petsc),
      levels_(choose_levels(forest, basis, form, settings), settings),
      multigrid_(levels_, {0, levels_.size() - 1}, settings, settings.petsc) {
  const PetscChoices& user = settings.petsc;
  multigrid_.linearise([&](int /*level*/) { return form; });
  const bool symmetric = form.physics->is_definite && (!user.keeps_multigrid() || settings.smoother.is_symmetric());
  ksp_ = make_krylov(matrix(), symmetric);
  PC pc = pc_of(ksp_);
  if (has_entries(matrix())) {
    check(VecMin(diagonal_of(matrix()), nullptr, &least_diagonal_));
  } else {
    const std::vector<double>& diagonal = levels_.finest_operator().diagonal(Diagonal::rough);
    least_diagonal_ = -global_max(space().comm(), -std::reduce(diagonal.begin(), diagonal.end(), HUGE_VAL,
                                                               [](double a, double b) { return std::min(a, b); }));
  }
  multigrid_.attach(pc);
  if (space().counts().unknowns == 0) return;
  set_up_from_options(ksp_, user);
  // What PETSc's options make of the preconditioner, only a trial can tell.
  const bool is_users =
      form.physics->is_definite && (user.keeps_multigrid() ? user.tunes_pcmg : may_be_unsymmetric(pc, user));
  if (needs_symmetry(ksp_) && !(is_users ? is_symmetric(pc) : symmetric)) allow_for_asymmetry(ksp_, user);
  if (settings.escalates) escalation_.emplace(levels_, form);
}

Convergence LinearSolver::solve(Vec b, Vec x, const ResidualMonitor& monitor, const Note& note, double reduction) {
  PetscInt most = 0;
  PetscBool has_start = PETSC_FALSE;
  check(KSPGetTolerances(ksp_, nullptr, nullptr, nullptr, &most));
  check(KSPGetInitialGuessNonzero(ksp_, &has_start));
  Convergence all;
  std::optional<Remedy> remedy;
  bool is_at_rounding = false;
  const auto watch = [&](int iteration, double residual) {
    if (monitor) monitor(iteration, residual);
    if (iteration == Thresholds::slow_iterations) warn_of_slowness();
  };
  const auto stalls = [&](std::span<const double> residuals, double target) {
    if (remedy || is_at_rounding || residuals.back() <= target || all.iterations + std::ssize(residuals) > most)
      return false;
    is_at_rounding = !user_.sets_tolerance && has_reached_rounding(ksp_, b, residuals);
    if (escalation_ && !is_at_rounding) remedy = escalation_->advise(residuals, target);
    return remedy || is_at_rounding;
  };

  for (bool may_climb = has_start == PETSC_FALSE && !user_.tunes_ksp;; may_climb = false) {
    const Stopping stopping{still_to_gain(all, reduction), stalls};
    const ResidualMonitor count_on = all.counting_on(watch);
    const auto climb = [&] { return multigrid_.apply_full(b, x); };
    all.append(may_climb ? iterate_after(climb, ksp_, b, x, count_on, stopping)
                         : iterate(ksp_, b, x, count_on, stopping));
    all.converged |= is_at_rounding;
    all.finished |= is_at_rounding;
    if (all.converged || all.finished || all.iterations >= most || !escalation_) break;
    if (!escalate(std::exchange(remedy, std::nullopt), note)) break;
    allow(ksp_, most - all.iterations, std::isfinite(norm(x)));
  }
  allow(ksp_, most, has_start == PETSC_TRUE);
  return all;
}

bool LinearSolver::follow(const Form& form) {
  if (multigrid_.fused_cycle() == nullptr || levels_.first_whole() > 0 || !multigrid_.remedy().description.empty())
    return false;
  multigrid_.linearise([&](int /*level*/) { return form; });
  if (escalation_) escalation_.emplace(levels_, form);
  return true;
}

void LinearSolver::warn_of_slowness() const {
  warn(space().comm(), escalation_ ? "the solve converges slowly, but a direct solve would take longer or not fit"
                                   : "the solve converges slowly; with the default preconditioner it could escalate");
}

bool LinearSolver::escalate(std::optional<Remedy> remedy, const Note& note) {
  if (!remedy && escalation_) remedy = escalation_->rescue();
  if (!remedy) {
    // Rounding can leave even an exact preconditioner indefinite, which only CG minds.
    const bool can_change = needs_symmetry(ksp_) && !user_.ksp_type;
    if (can_change) check(KSPSetType(ksp_, KSPFGMRES));
    return can_change;
  }
  if (remedy->is_direct() && !small_enough_to_factor(space().counts().unknowns, space().mesh().dimension())) {
    warn(space().comm(), "multigrid stalls on this problem, so it escalates to a direct solve");
  } else if (note) {
    note("the default cycle stalls, so it escalates to " + remedy->description);
  }
  multigrid_.take(std::move(*remedy));
  check(PCSetUp(pc_of(ksp_)));
  return true;
}

}  // namespace hangfem
