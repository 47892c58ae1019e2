#include "mg/krylov.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include <fmt/core.h>

#include "base/options.h"
#include "base/warning.h"

namespace hangfem {
namespace {

// Where an iteration sends its residuals. A KSP cannot drop one monitor and keep the user's, so ours stays attached.
ResidualMonitor*& listener() {
  static ResidualMonitor* current = nullptr;
  return current;
}

PetscErrorCode report_residual(KSP /*ksp*/, PetscInt iteration, double norm, void* /*context*/) {
  return callback([&] {
    if (listener() != nullptr) (*listener())(static_cast<int>(iteration), norm);
  });
}

// Not every method can watch the true residual on every side.
void prefer_true_residual(KSP ksp) {
  KSPNormType norm = KSP_NORM_UNPRECONDITIONED;
  check(KSPSetNormType(ksp, norm));
  if (!succeeds(KSPGetNormType(ksp, &norm))) check(KSPSetNormType(ksp, KSP_NORM_DEFAULT));
}

std::string_view type_of(KSP ksp) {
  KSPType type = nullptr;
  check(KSPGetType(ksp, &type));
  return type;
}

double residual_norm(KSP ksp, Vec b, Vec x) {
  Mat matrix = nullptr;
  OwnedVec residual;
  check(KSPGetOperators(ksp, &matrix, nullptr));
  check(VecDuplicate(b, residual.out()));
  check(MatMult(matrix, x, residual));
  check(VecAXPY(residual, -1, b));
  return norm(residual);
}

}  // namespace

OwnedKSP make_krylov(Mat matrix, bool symmetric) {
  OwnedKSP ksp;
  check(KSPCreate(comm_of(matrix), ksp.out()));
  check(KSPSetOperators(ksp, matrix, matrix));
  check(KSPSetType(ksp, symmetric ? KSPCG : KSPFGMRES));
  // No absolute tolerance, since the units are the user's. CG's residual may rise a long way before it falls.
  check(KSPSetTolerances(ksp, default_tolerance, 0, 1e12, PETSC_DEFAULT));
  return ksp;
}

void leave_mumps_room(const std::string& prefix) { options::suggest(prefix + "mat_mumps_icntl_14", "200"); }

void set_up_from_options(KSP ksp, const PetscChoices& user) {
  leave_mumps_room("-");
  options::blame([&] {
    check(KSPSetFromOptions(ksp));
    if (!user.chooses_norm) prefer_true_residual(ksp);
    check(KSPMonitorSet(ksp, report_residual, nullptr, nullptr));
    check(KSPSetUp(ksp));
    check(KSPSetUpOnBlocks(ksp));
  });
}

bool needs_symmetry(std::string_view type) {
  constexpr std::array<std::string_view, 14> need_symmetry{KSPCG,       KSPGROPPCG, KSPPIPECG, KSPPIPECGRR, KSPPIPELCG,
                                                           KSPPIPEPRCG, KSPPIPECG2, KSPNASH,   KSPSTCG,     KSPGLTR,
                                                           KSPCR,       KSPPIPECR,  KSPMINRES, KSPSYMMLQ};
  return std::find(need_symmetry.begin(), need_symmetry.end(), type) != need_symmetry.end();
}

bool needs_symmetry(KSP ksp) { return needs_symmetry(type_of(ksp)); }

void allow_for_asymmetry(KSP ksp, const PetscChoices& user) {
  if (user.ksp_type) {
    return warn(
        PetscObjectComm(reinterpret_cast<PetscObject>(ksp)),
        fmt::format("the preconditioner is not symmetric, so -ksp_type {} may stall; leave that out to get fgmres",
                    type_of(ksp)));
  }
  check(KSPSetType(ksp, KSPFGMRES));
  set_up_from_options(ksp, user);
}

Convergence iterate(KSP ksp, Vec b, Vec x, const ResidualMonitor& monitor, const Stopping& stopping) {
  double relative = 0;
  double absolute = 0;
  PetscInt most = 0;
  check(KSPGetTolerances(ksp, &relative, &absolute, nullptr, &most));
  const double initial = norm(b);
  Convergence result;
  // PETSc calls its monitors before it tests the residual and the count.
  ResidualMonitor record = [&](int iteration, double residual) {
    if (iteration < std::ssize(result.residuals)) return;  // GMRES repeats itself when it restarts.
    result.residuals.push_back(residual);
    if (monitor) monitor(iteration, residual);
    const double enough = std::max(absolute, stopping.reduction * result.residuals.front());
    const bool ends = stopping.gives_up && stopping.gives_up(result.residuals, std::max(enough, relative * initial));
    const double trusted = stopping.trusted_gain * initial;
    const double tighter = result.residuals.front() < trusted ? result.residuals.front() / trusted : 1;
    if (ends || iteration == 0)
      check(KSPSetTolerances(ksp, tighter * relative, enough, PETSC_DEFAULT, ends ? iteration : most));
  };
  if (initial == 0) {
    check(VecZeroEntries(x));
    record(0, 0);
    result.converged = true;
    return result;
  }

  KSPNormType norm_type{};
  check(KSPGetNormType(ksp, &norm_type));
  const bool blind = norm_type == KSP_NORM_NONE;
  listener() = blind ? nullptr : &record;
  const PetscErrorCode code = KSPSolve(ksp, b, x);
  listener() = nullptr;
  check(KSPSetTolerances(ksp, relative, absolute, PETSC_DEFAULT, most));
  options::blame([&] { check_applied(pc_of(ksp), code); });

  KSPConvergedReason reason{};
  PetscInt iterations = 0;
  check(KSPGetConvergedReason(ksp, &reason));
  check(KSPGetIterationNumber(ksp, &iterations));
  result.converged = result.finished = reason > 0;
  result.iterations = static_cast<int>(iterations);
  result.reason = KSPConvergedReasons[reason];
  if (result.residuals.empty()) record(0, initial);
  if (blind || reason == KSP_CONVERGED_ITS) {  // PETSc calls it converged without having looked.
    const double last = residual_norm(ksp, b, x);
    record(result.iterations, last);
    result.converged = result.converged && last <= std::max(relative * initial, absolute);
    if (!result.converged && reason > 0) result.reason = KSPConvergedReasons[KSP_DIVERGED_ITS];
  }
  return result;
}

void allow(KSP ksp, PetscInt iterations, bool from_x) {
  check(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, iterations));
  check(KSPSetInitialGuessNonzero(ksp, from_x ? PETSC_TRUE : PETSC_FALSE));
}

Convergence iterate_after(const std::function<bool()>& first, KSP ksp, Vec b, Vec x, const ResidualMonitor& monitor,
                          const Stopping& stopping) {
  constexpr double tolerated_rise = 2;
  // A greater gain is in rows that swamp the norm, as those of a penalty do, and says nothing of the others.
  constexpr double trusted_gain = 1e-4;
  double divergence = 0;
  PetscInt most = 0;
  check(KSPGetTolerances(ksp, nullptr, nullptr, &divergence, &most));
  const double initial = norm(b);
  if (most < 2 || initial == 0 || !first()) return iterate(ksp, b, x, monitor, stopping);

  // The KSP measures the start's residual in any case, so its own test of divergence judges that, and no later one.
  const auto diverge_at = [&](double rise) {
    check(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, rise, PETSC_DEFAULT));
  };
  std::vector<double> residuals{initial};
  const auto count_on = [&](int iteration, double residual) {
    if (iteration == 0 && !(residual < tolerated_rise * initial)) return;
    if (iteration == 0) diverge_at(divergence);
    if (iteration == 0 && monitor) monitor(0, initial);
    if (monitor) monitor(iteration + 1, residual);
    residuals.push_back(residual);
  };
  const auto gives_up = [&](std::span<const double> /*of_ksp*/, double target) {
    return residuals.size() > 2 && stopping.gives_up && stopping.gives_up(residuals, target);
  };
  diverge_at(tolerated_rise);
  allow(ksp, most - 1, true);
  Convergence result = iterate(ksp, b, x, count_on, {stopping.reduction, gives_up, trusted_gain});
  diverge_at(divergence);
  allow(ksp, most, false);
  if (residuals.size() == 1) return iterate(ksp, b, x, monitor, stopping);
  ++result.iterations;
  result.residuals = std::move(residuals);
  return result;
}

ResidualMonitor Convergence::counting_on(ResidualMonitor monitor) const {
  return [monitor = std::move(monitor), before = iterations, has_first = !residuals.empty()](int count, double norm) {
    if (monitor && (count > 0 || !has_first)) monitor(before + count, norm);
  };
}

void Convergence::append(const Convergence& more) {
  if (!residuals.empty()) residuals.pop_back();
  residuals.insert(residuals.end(), more.residuals.begin(), more.residuals.end());
  iterations += more.iterations;
  converged = more.converged;
  reason = more.reason;
  finished = more.finished;
}

bool has_reached_rounding(KSP ksp, Vec b, std::span<const double> residuals) {
  constexpr std::size_t window = 8;
  constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();
  if (residuals.size() < 2 * window || residuals.size() % window != 0 || needs_symmetry(ksp)) return false;
  if (std::ranges::min(residuals.last(window)) < std::ranges::min(residuals.first(residuals.size() - window)) / 2)
    return false;
  Mat matrix = nullptr;
  check(KSPGetOperators(ksp, &matrix, nullptr));
  const OwnedVec x = copy_of(b);
  check(KSPBuildSolution(ksp, x, nullptr));
  const double residual = residual_norm(ksp, b, x);
  check(VecPointwiseMult(x, x, diagonal_of(matrix)));
  return residual <= rounding * norm(x);
}

double relative_tolerance(KSP ksp, Vec b) {
  double relative = 0;
  double absolute = 0;
  check(KSPGetTolerances(ksp, &relative, &absolute, nullptr, nullptr));
  return std::max(relative, absolute / norm(b));
}

void correct(KSP ksp, Vec residual, Vec x, double target, Convergence& so_far, const ResidualMonitor& monitor) {
  constexpr double least_gain = 1e-4;
  double relative = 0;
  double absolute = 0;
  double divergence = 0;
  PetscInt most = 0;
  check(KSPGetTolerances(ksp, &relative, &absolute, &divergence, &most));
  // Not every method can reach every target, so this one gets a few times the iterations that have been needed so far.
  const PetscInt allowed = std::min<PetscInt>(most - so_far.iterations, 4 * so_far.iterations + 50);
  if (allowed <= 0) return;
  check(KSPSetTolerances(ksp, std::min(least_gain, target / norm(residual)), 0, divergence, allowed));
  OwnedVec change;
  check(VecDuplicate(x, change.out()));
  check(VecZeroEntries(change));
  const Convergence more = iterate(ksp, residual, change, so_far.counting_on(monitor));
  check(KSPSetTolerances(ksp, relative, absolute, divergence, most));
  so_far.iterations += more.iterations;
  so_far.residuals.insert(so_far.residuals.end(), more.residuals.begin() + 1, more.residuals.end());
  if (std::isfinite(norm(change))) check(VecAXPY(x, 1, change));
}

}  // namespace hangfem
