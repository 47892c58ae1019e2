#include "mg/linear_solver.h"

#include <fmt/core.h>

#include <numeric>

#include "base/communication.h"
#include "base/error.h"
#include "base/options.h"
#include "base/thresholds.h"
#include "mg/coarse/coarse_solver.h"
#include "mg/smoothers/chebyshev.h"
#include "mg/smoothers/lanczos.h"
#include "mg/smoothers/noise.h"
#include "mg/smoothers/subspaces/subspace_smoothers.h"
#include "mg/symmetry.h"

namespace hangfem {
namespace {

std::unique_ptr<const RegionPlan> choose_plan(const Forest& forest, Basis basis, const SolverSettings& settings) {
  const std::optional<RegionSettings>& regions = settings.smoother.regions;
  if (!regions || settings.runner == CycleRunner::none) return nullptr;
  if (basis.degree > 1 || basis.components > 1) {
    if (regions->only_if_faster) return nullptr;
    throw InputError(fmt::format("-smoother {} is for {}; use -smoother auto", regions->name(),
                                 basis.components > 1 ? "scalar equations" : "-degree 1"));
  }
  const int coarsest = settings.hierarchy == HierarchyKind::refinement ? settings.uniform_levels : 0;
  if (forest.finest_level() <= coarsest) return nullptr;
  std::optional<RegionPlan> plan = plan_regions(forest, *regions);
  return plan ? std::make_unique<const RegionPlan>(std::move(*plan)) : nullptr;
}

// Other methods, such as GMRES, take the preconditioner to be linear to the last digit, and would report a residual
// far below the true one.
bool krylov_tolerates_rounding() {
  const std::string type = options::text("-ksp_type").value_or(KSPCG);
  return type == KSPCG || type == KSPFCG || type == KSPFGMRES || type == KSPGCR || type == KSPRICHARDSON;
}

// Whether only a reaction or a Robin term holds u, so weakly that rounding the other entries to floats would swamp it.
bool is_weakly_held(const ConstrainedOperator& matrix, const Form& form) {
  const Space& space = matrix.space();
  if (space.counts().dirichlet > 0 || (form.robin.empty() && form.reaction.is_zero())) return false;
  const std::vector<double> hold = matrix.stiffness().multiply(std::vector<double>(space.nodes().value_count(), 1));
  const double trace = std::reduce(matrix.diagonal().begin(), matrix.diagonal().end());
  return global_sum(space.comm(), std::reduce(hold.begin(), hold.end()) - Thresholds::float_weakest_hold * trace) < 0;
}

Precision safe_precision(const ConstrainedOperator& matrix, const Form& form, const RegionPlan* plan) {
  const auto [softest, stiffest] = matrix.stiffness().coefficient_range();
  bool safe = global_max(matrix.space().comm(), stiffest) <=
              Thresholds::float_contrast * -global_max(matrix.space().comm(), -softest);
  safe =
      safe && !is_weakly_held(matrix, form) && (plan == nullptr || plan->softest_mode > Thresholds::float_softest_mode);
  for (const double entry : matrix.diagonal())
    safe = safe && entry < Thresholds::float_largest_entry && entry > 1 / Thresholds::float_largest_entry;
  return on_all_ranks(matrix.space().comm(), safe) && krylov_tolerates_rounding() ? Precision::single : Precision::full;
}

double least_entry(Vec vector) {
  double least = 0;
  check(VecMin(vector, nullptr, &least));
  return least;
}

}  // namespace

LinearSolver::LinearSolver(const Forest& forest, Basis basis, const FacetMask& dirichlet, const Form& form,
                           const SolverSettings& settings)
    : settings_(settings),
      plan_(choose_plan(forest, basis, settings)),
      levels_(choose_levels(forest, basis, dirichlet, form, settings, plan())) {
  if (hierarchy().size() == 1) plan_.reset();
  if (settings_.runner == CycleRunner::fused && hierarchy().size() == 1) settings_.runner = CycleRunner::pcmg;
  make_matrices(form);
  const bool symmetric = settings_.runner == CycleRunner::none || settings_.smoother.is_symmetric();
  ksp_ = make_krylov(matrices_.operators.back(), symmetric);
  PC pc = pc_of(ksp_);
  least_diagonal_ = least_entry(diagonal());
  if (settings_.runner != CycleRunner::none) make_cycle(pc, form);
  if (space().counts().unknowns == 0) return;
  set_up_from_options(ksp_);
  // What PETSc's options make of the preconditioner, only a trial can tell.
  const bool is_users = settings_.runner == CycleRunner::none
                            ? may_be_unsymmetric(pc)
                            : settings_.runner == CycleRunner::pcmg && settings_.tunes_pcmg;
  if (needs_symmetry(ksp_) && !(is_users ? is_symmetric(pc) : symmetric)) allow_for_asymmetry(ksp_);
}

OwnedVec LinearSolver::diagonal() const {
  OwnedVec entries = space().vector();
  check(MatGetDiagonal(matrices_.operators.back(), entries));
  return entries;
}

LevelMatrices LinearSolver::assembled_matrices() const {
  LevelMatrices result;
  const bool assembled = settings_.operator_type == OperatorType::assembled;
  result.prolongations.resize(hierarchy().size());
  for (int level = 0; level < hierarchy().size(); ++level) {
    result.operators.push_back(assembled ? shared(matrices_.operators[level]) : level_operator(level).assembled());
    if (level > 0) result.prolongations[level] = transfer(level).assembled();
  }
  return result;
}

void LinearSolver::make_matrices(const Form& form) {
  const bool assembled = settings_.operator_type == OperatorType::assembled;
  const int count = hierarchy().size();
  matrices_.operators.resize(count);
  matrices_.prolongations.resize(count);
  for (int level = count - 1; level > 0; --level) {
    matrices_.prolongations[level] = assembled ? hierarchy().prolongation(level).assembled() : transfer(level).shell();
  }
  const ConstrainedOperator& finest = operators_.emplace_front(hierarchy().finest(), form);
  const bool galerkin = (!assembled || plan_) && settings_.galerkin.value_or(finest.is_rough());
  for (int level = count - 1; level >= (assembled && !plan_ ? count - 1 : 0); --level) {
    if (level < count - 1)
      operators_.emplace_front(operators_.front(), hierarchy().prolongation(level + 1), form, galerkin);
    const LevelOperator matrix{&operators_.front(), levels_.part(level)};
    if (assembled && level < count - 1) continue;
    const bool for_coarse_solver = level == 0 && settings_.runner != CycleRunner::none;
    matrices_.operators[level] = assembled || for_coarse_solver ? matrix.assembled() : matrix.shell();
  }
  if (!assembled || count == 1) return;
  matrices_.coarsen_by_galerkin();
  attach_rigid_motions(matrices_.operators[0], hierarchy().space(0));
}

LevelOperator LinearSolver::level_operator(int level) const { return {&operators_[level], levels_.part(level)}; }

LevelTransfer LinearSolver::transfer(int level) const {
  return {&hierarchy().prolongation(level), levels_.part(level - 1), levels_.part(level)};
}

Chebyshev LinearSolver::chebyshev(int level, Precision precision) const {
  const double largest = settings_.operator_type == OperatorType::assembled
                             ? largest_eigenvalue(matrices_.operators[level], noise(hierarchy().space(level)))
                         : precision == Precision::single ? level_operator(level).largest_eigenvalue<float>()
                                                          : level_operator(level).largest_eigenvalue<double>();
  return fit_chebyshev(largest, chebyshev_sweeps(settings_.smoother, hierarchy().space(level).nodes().basis()),
                       settings_.smoother.omega.value_or(1));
}

void LinearSolver::make_smoothers(PC multigrid) const {
  const SmootherSettings& smoother = settings_.smoother;
  if (smoother.subspaces) {
    return options::blame([&] {
      use_subspace_smoother(multigrid, hierarchy().layouts(), matrices_, *smoother.subspaces, smoother.sweeps(1),
                            smoother.omega);
    });
  }
  for (int level = 1; level < hierarchy().size(); ++level) {
    if (plan_) {
      use_region_smoother(multigrid, level, region_smoothers_[level - 1]);
    } else {
      use_chebyshev(multigrid, level, chebyshev(level, Precision::full));
    }
  }
}

void LinearSolver::make_cycle(PC pc, const Form& form) {
  for (int level = 1; plan_ && level < hierarchy().size(); ++level) {
    region_smoothers_.emplace_back(operators_[level], *plan_);
  }
  const bool exact = settings_.hierarchy == HierarchyKind::refinement || settings_.smoother.subspaces;
  const auto choose_coarse = [&](KSP solver) {
    choose_coarse_solver(solver, space().nodes().mesh().dimension(), exact && hierarchy().size() > 1);
  };
  if (settings_.runner == CycleRunner::pcmg) {
    KSP coarse = nullptr;
    use_pcmg(pc, matrices_);
    check(PCMGSetCycleType(pc, settings_.cycle == CycleType::w ? PC_MG_CYCLE_W : PC_MG_CYCLE_V));
    check(PCMGGetCoarseSolve(pc, &coarse));
    choose_coarse(coarse);
    return make_smoothers(pc);
  }
  OwnedKSP coarse;
  check(KSPCreate(space().comm(), coarse.out()));
  check(KSPSetOperators(coarse, matrices_.operators[0], matrices_.operators[0]));
  choose_coarse(coarse);
  check(KSPSetFromOptions(coarse));
  check(KSPSetUp(coarse));
  const Precision precision = safe_precision(finest_operator(), form, plan());
  std::vector<FusedLevel> levels;
  for (int level = 1; level < hierarchy().size(); ++level) {
    using Smoother = decltype(FusedLevel::smoother);
    levels.push_back({level_operator(level), transfer(level),
                      plan_ ? Smoother(&region_smoothers_[level - 1]) : chebyshev(level, precision)});
  }
  use_fused_cycle(pc, std::move(coarse), levels, settings_.cycle, precision);
  for (ConstrainedOperator& matrix : operators_) matrix.forget_diagonal();
}

}  // namespace hangfem
