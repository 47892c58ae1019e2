#include "solve/modes.h"

#include <fmt/format.h>
#include <slepceps.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/options.h"
#include "base/thresholds.h"
#include "base/warning.h"
#include "fem/estimator/estimator.h"
#include "mg/spectrum.h"
#include "solve/pencil.h"

namespace hangfem {
namespace {

// So many modes beyond the wanted ones are kept, since the last converges only as fast as its gap allows.
constexpr int guards = 4;
// An eigenvalue can be missed if it is repeated more often than the block has vectors, and than the start has.
constexpr int largest_block = 6;
constexpr int iterations_for_each = 200;
// A problem with fewer unknowns for each mode leaves the search space no room, and is solved as a dense one.
constexpr int least_room = 12;
// A new vector is orthogonalised again if less than this is left of it. SLEPc's 0.7 does that to nearly all.
constexpr double least_left = 0.25;

class Eigensolver {
 public:
  Eigensolver(LinearSystem& system, const Pencil& pencil, int count, bool has_method, const Monitors& monitors)
      : solver_(system.solver()), pencil_(pencil), count_(count), monitors_(monitors) {
    start_slepc();
    check(EPSCreate(space_.comm(), eps_.out()));
    check(EPSSetOperators(eps_, pencil.stiffness(), pencil.mass()));
    check(EPSSetProblemType(eps_, EPS_GHEP));
    const bool is_small = pencil.size() < least_room * (count + guards + std::ssize(pencil.rigid_modes()));
    // SLEPc's LOBPCG breaks down on thin parts, and multiplies by each matrix several times as often.
    if (!has_method) check(EPSSetType(eps_, is_small ? EPSLAPACK : EPSGD));
    check(EPSSetDimensions(eps_, count, PETSC_DEFAULT, PETSC_DEFAULT));
    check(EPSSetWhichEigenpairs(eps_, EPS_SMALLEST_REAL));
    options::blame([&] {
      check(EPSSetFromOptions(eps_));
      choose_transformation();
    });
  }

  // Appends to the modes, after the rigid ones.
  void solve(Modes& modes) {
    const auto watch = [](EPS /*eps*/, PetscInt /*iteration*/, PetscInt converged, double* values,
                          double* /*imaginary*/, double* errors, PetscInt count, void* context) {
      return callback([&] {
        if (converged < count)
          static_cast<Eigensolver*>(context)->note(converged, errors[converged], {values + converged, values + count});
      });
    };
    check(EPSMonitorSet(eps_, watch, this, nullptr));
    std::vector<Vec> rigid(pencil_.rigid_modes().begin(), pencil_.rigid_modes().end());
    if (!is(EPSLAPACK)) check(EPSSetDeflationSpace(eps_, static_cast<PetscInt>(rigid.size()), rigid.data()));
    options::blame([&] { check(EPSSolve(eps_)); });

    EPSConvergedReason reason{};
    PetscInt converged = 0;
    check(EPSGetConvergedReason(eps_, &reason));
    check(EPSGetConverged(eps_, &converged));
    const PetscInt first = is(EPSLAPACK) ? static_cast<PetscInt>(rigid.size()) : 0;
    const OwnedVec x = space_.vector();
    for (PetscInt k = first; k < std::min<PetscInt>(converged, first + count_); ++k) {
      check(EPSGetEigenvector(eps_, k, x, nullptr));
      append(x, modes);
    }
    if (residuals_.empty()) residuals_ = {0};
    modes.convergence = {converged >= first + count_, static_cast<int>(residuals_.size()), residuals_, ""};
    if (inverts_ && !is(EPSSUBSPACE) && count_ > 2)
      warn(space_.comm(), "this -eps_type follows one vector, and so may list a repeated eigenvalue too few times");
    if (modes.convergence.converged) return;
    modes.failure =
        fmt::format("only {} of the modes converged ({}); try a larger -eps_max_it, or -eps_type krylovschur",
                    modes.eigenvalues.size(), EPSConvergedReasons[reason]);
  }

  void append(Vec x, Modes& modes) const { append_mode(pencil_, space_, x, modes); }

  static void append_mode(const Pencil& pencil, const FunctionSpace& space, Vec x, Modes& modes) {
    const OwnedVec weighted = space.vector();
    double lowest = 0;
    double highest = 0;
    check(MatMult(pencil.mass(), x, weighted));
    check(VecMin(x, nullptr, &lowest));
    check(VecMax(x, nullptr, &highest));
    const double scale = (highest >= -lowest ? 1 : -1) / std::sqrt(dot(x, weighted));
    modes.eigenvalues.push_back(pencil.rayleigh_quotient(x));
    for (const double value : space.at_nodes(x)) modes.shapes.push_back(scale * value);
  }

 private:
  [[nodiscard]] bool is(std::string_view type) const {
    EPSType own = nullptr;
    check(EPSGetType(eps_, &own));
    return type == own;
  }

  // Of the modes that have not converged.
  void note(PetscInt converged, double error, std::span<const double> values) {
    const bool has_locked = std::exchange(converged_, converged) != converged;
    if (!std::exchange(has_expanded_, false) || has_locked) return;
    improved_.assign(values.begin(), values.begin() + std::min<std::ptrdiff_t>(std::ssize(values), largest_block));
    residuals_.push_back(error);
    if (monitors_.residual) monitors_.residual(static_cast<int>(residuals_.size()) - 1, error);
  }

  // Methods that take a preconditioner get the cycle, and the others shift and invert with the whole solver.
  void choose_transformation() {
    ST transformation = nullptr;
    KSP inner = nullptr;
    check(EPSGetST(eps_, &transformation));
    check(STGetKSP(transformation, &inner));
    if (is(EPSLAPACK)) {
      OwnedMat stiffness;
      OwnedMat mass;
      check(MatComputeOperator(pencil_.stiffness(), MATAIJ, stiffness.out()));
      check(MatComputeOperator(pencil_.mass(), MATAIJ, mass.out()));
      check(EPSSetOperators(eps_, stiffness, mass));
      check(PCSetType(pc_of(inner), PCNONE));
      return;
    }
    inverts_ = !is(EPSLOBPCG) && !is(EPSGD) && !is(EPSJD) && !is(EPSRQCG);
    check(STSetType(transformation, inverts_ ? STSINVERT : STPRECOND));
    if (!is(EPSJD)) check(KSPSetType(inner, KSPPREONLY));
    check(PCSetType(pc_of(inner), PCSHELL));
    check(PCShellSetContext(pc_of(inner), this));
    check(PCShellSetApply(pc_of(inner), [](PC shell, Vec b, Vec x) {
      return callback([&] {
        void* context = nullptr;
        check(PCShellGetContext(shell, &context));
        static_cast<Eigensolver*>(context)->precondition(b, x);
      });
    }));
    // The springs of floating parts carry no force where the rigid modes are deflated.
    if (inverts_) check(EPSSetOperators(eps_, solver_.matrix(), pencil_.mass()));
    check(STSetPreconditionerMat(transformation, solver_.matrix()));
    check(EPSSetWhichEigenpairs(eps_, inverts_ ? EPS_TARGET_MAGNITUDE : EPS_SMALLEST_REAL));
    if (!inverts_) prepare_iteration();
    check(EPSSetFromOptions(eps_));
    double target = 0;
    double shift = 0;
    check(EPSGetTarget(eps_, &target));
    check(STGetShift(transformation, &shift));
    if (inverts_ && (target != 0 || shift != 0))
      throw InputError("-modes finds the lowest eigenvalues, and takes no -eps_target or -st_shift but 0");
  }

  void prepare_iteration() {
    const int block = std::min(count_, largest_block);
    const int kept = count_ + guards;
    const int most = kept + 4 * block;
    check(EPSSetTolerances(eps_, Thresholds::mode_residual, iterations_for_each * (1 + count_ / block)));
    check(EPSSetConvergenceTestFunction(eps_, relative_error, this, nullptr));
    if (!is(EPSLOBPCG)) check(EPSSetDimensions(eps_, count_, most + count_, most));
    if (is(EPSGD)) {
      BV basis = nullptr;
      check(EPSGetBV(eps_, &basis));
      check(BVSetOrthogonalization(basis, BV_ORTHOG_CGS, BV_ORTHOG_REFINE_IFNEEDED, least_left, BV_ORTHOG_BLOCK_GS));
    }
    check(EPSLOBPCGSetBlockSize(eps_, kept));
    check(EPSGDSetBlockSize(eps_, block));
    check(EPSGDSetInitialSize(eps_, kept));
    check(EPSGDSetRestart(eps_, kept, block));
    check(EPSJDSetBlockSize(eps_, block));
    check(EPSJDSetInitialSize(eps_, kept));
    check(EPSJDSetRestart(eps_, kept, block));
    if (solver_.user().pc_type) return;
    // A solve lets the cycle escalate if it must, as on a thin part.
    const OwnedVec b = space_.vector();
    const OwnedVec x = space_.vector();
    check(VecSet(x, 1));
    check(MatMult(pencil_.mass(), x, b));
    solver_.solve(b, x, {}, monitors_.note, Thresholds::adaptive_reduction);
  }

  // ‖Âx − λM̂x‖ / ‖λM̂x‖ has no units, and its square bounds the eigenvalue's error. But it overrates rough errors a
  // thousandfold, and on a thin part it is mostly rounding. So an iteration that gains less than that square counts
  // too.
  static PetscErrorCode relative_error(EPS eps, double value, double /*imaginary*/, double residual, double* error,
                                       void* context) {
    const Eigensolver& own = *static_cast<Eigensolver*>(context);
    double tolerance = 0;
    PetscCall(EPSGetTolerances(eps, &tolerance, nullptr));
    const double size = std::abs(value);
    const double rounding = own.pencil_.rounding();
    const double least_gain = std::max(tolerance * tolerance * size, std::min(rounding, size) / 100);
    const bool has_settled =
        std::ranges::any_of(own.improved_, [&](double before) { return std::abs(before - value) <= least_gain; });
    const double scale = has_settled ? std::max(size, 100 * rounding / tolerance) / Thresholds::mode_residual : size;
    // Davidson's methods give the residual of a vector of length 1, and the others of one with the mass 1.
    *error = residual / (scale * std::pow(own.pencil_.mean_mass(), own.is(EPSGD) || own.is(EPSJD) ? 1 : 0.5));
    return 0;
  }

  void precondition(Vec b, Vec x) {
    has_expanded_ = true;
    if (!inverts_) return check_applied(pc_of(solver_.ksp()), PCApply(pc_of(solver_.ksp()), b, x));
    const Convergence result = solver_.solve(b, x, {}, monitors_.note);
    if (!result.converged && !result.finished)
      throw std::runtime_error(fmt::format("a solve for the modes did not converge ({})", result.reason));
  }

  LinearSolver& solver_;
  const FunctionSpace& space_ = solver_.space();
  const Pencil& pencil_;
  int count_;
  const Monitors& monitors_;
  Owned<EPS, EPSDestroy> eps_;
  bool inverts_ = false;
  PetscInt converged_ = 0;
  bool has_expanded_ = false;
  std::vector<double> improved_;  // the eigenvalues that the last iteration worked on, as they were before
  std::vector<double> residuals_;
};

}  // namespace

Modes find_modes(LinearSystem& system, int count, bool has_method, const Monitors& monitors) {
  const Pencil pencil(system);
  if (count > pencil.size()) {
    throw InputError(fmt::format("-modes is {}, but the mesh has only {} unknowns; refine it", count, pencil.size()));
  }
  Modes modes;
  modes.rigid_count = std::min(count, static_cast<int>(pencil.rigid_modes().size()));
  modes.convergence = {true, 0, {0}, ""};
  for (int k = 0; k < modes.rigid_count; ++k)
    Eigensolver::append_mode(pencil, system.space(), pencil.rigid_modes()[k], modes);
  std::ranges::fill(modes.eigenvalues, 0);
  if (count > modes.rigid_count)
    Eigensolver(system, pencil, count - modes.rigid_count, has_method, monitors).solve(modes);
  if (modes.failure.empty() && count > modes.rigid_count &&
      pencil.rounding() > 1e-3 * modes.eigenvalues[modes.rigid_count]) {
    warn(system.space().comm(),
         fmt::format("the cells are so thin or so stiff that rounding may change the lowest eigenvalue by {:.2g}%",
                     100 * pencil.rounding() / modes.eigenvalues[modes.rigid_count]));
  }
  return modes;
}

std::vector<double> squared_indicators(const System& system, const Modes& modes) {
  const Nodes& nodes = system.space().nodes();
  const std::size_t count = modes.eigenvalues.size();
  std::vector<double> sums(nodes.cell_count());
  for (std::size_t k = modes.rigid_count; k < count; ++k) {
    const double value = modes.eigenvalues[k];
    std::vector<double> rate(modes.shape(k).size());
    std::ranges::transform(modes.shape(k), rate.begin(), [&](double u) { return -value * u; });
    BalanceLaw law(system.physics(), nodes.mesh());
    law.rate = rate;
    const double weight = 1 / (value * static_cast<double>(count - modes.rigid_count));
    std::ranges::transform(sums, squared_indicators(nodes, modes.shape(k), law), sums.begin(),
                           [&](double sum, double square) { return sum + weight * square; });
  }
  return sums;
}

}  // namespace hangfem
