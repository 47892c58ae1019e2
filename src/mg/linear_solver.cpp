#include "mg/linear_solver.h"

#include <fmt/core.h>

#include "base/communication.h"
#include "base/error.h"
#include "base/options.h"
#include "mg/chebyshev.h"
#include "mg/coarse_solver.h"
#include "mg/fused_cycle.h"
#include "mg/subspace_smoothers.h"
#include "mg/symmetry.h"

namespace hangfem {
namespace {

Hierarchy choose_levels(const std::vector<Forest>& meshes, Basis basis, const FacetMask& dirichlet,
                        const SolverSettings& settings) {
  Hierarchy levels(meshes.back(), basis, dirichlet);
  if (settings.runner == CycleRunner::none) return levels;
  const auto has_room = [&] { return !settings.max_levels || levels.size() < settings.max_levels; };
  const auto coarsest_size = [&] { return levels.space(0).counts().unknowns; };
  for (auto mesh = meshes.rbegin() + 1; mesh != meshes.rend() && has_room(); ++mesh) levels.add_coarser(*mesh, basis);
  // The dissertation's smoothers depend on the numbers of the levels, so for them none is added or dropped.
  const bool as_given = settings.smoother.subspaces.has_value();
  // AMG is at its best on degree 1.
  if (!as_given && settings.hierarchy == HierarchyKind::coarsening && basis.degree > 1 && has_room() &&
      !small_enough_to_factor(coarsest_size(), meshes.front().mesh().dimension())) {
    levels.add_coarser(meshes.front(), {.components = basis.components});
  }
  while (!as_given && levels.size() > 1 && coarsest_size() == 0) levels.drop_coarsest();
  if (settings.max_levels && has_room()) {
    throw InputError(fmt::format("-pc_mg_levels is {}, but this mesh has only {} levels with unknowns",
                                 *settings.max_levels, levels.size()));
  }
  return levels;
}

std::unique_ptr<const RegionPlan> choose_plan(const std::vector<Forest>& meshes, Basis basis,
                                              const SolverSettings& settings) {
  const std::optional<RegionSettings>& regions = settings.smoother.regions;
  if (!regions || settings.runner == CycleRunner::none) return nullptr;
  if (basis.degree > 1 || basis.components > 1) {
    if (regions->only_if_faster) return nullptr;
    throw InputError(fmt::format("-smoother {} is for {}; use -smoother auto", regions->name(),
                                 basis.components > 1 ? "scalar equations" : "-degree 1"));
  }
  if (meshes.size() == 1) return nullptr;
  std::optional<RegionPlan> plan = plan_regions(meshes.back(), *regions);
  return plan ? std::make_unique<const RegionPlan>(std::move(*plan)) : nullptr;
}

// Other methods, such as GMRES, take the preconditioner to be linear to the last digit, and would report a residual
// far below the true one.
bool krylov_tolerates_rounding() {
  const std::string type = options::text("-ksp_type").value_or(KSPCG);
  return type == KSPCG || type == KSPFCG || type == KSPFGMRES || type == KSPGCR || type == KSPRICHARDSON;
}

// Rounding a stiff part's entries to floats must not swamp its soft surroundings, nor a stretched cell's strong
// couplings its weak ones, and nothing may overflow.
Precision safe_precision(const ConstrainedOperator& matrix, const RegionPlan* plan) {
  constexpr double widest_contrast = 1e3;
  constexpr double softest_mode = 1e-5;
  constexpr double largest_entry = 1e20;
  const auto [softest, stiffest] = matrix.stiffness().coefficient_range();
  bool safe =
      global_max(matrix.space().comm(), stiffest) <= widest_contrast * -global_max(matrix.space().comm(), -softest);
  safe = safe && (plan == nullptr || plan->softest_mode > softest_mode);
  for (const double entry : matrix.diagonal()) safe = safe && entry < largest_entry && entry > 1 / largest_entry;
  return on_all_ranks(matrix.space().comm(), safe) && krylov_tolerates_rounding() ? Precision::single : Precision::full;
}

}  // namespace

LinearSolver::LinearSolver(const std::vector<Forest>& meshes, Basis basis, const FacetMask& dirichlet, const Form& form,
                           const SolverSettings& settings)
    : settings_(settings),
      plan_(choose_plan(meshes, basis, settings)),
      hierarchy_(choose_levels(
          plan_ && plan_->needs_steps ? nested_meshes(meshes.back(), HierarchyKind::refinement, 0) : meshes, basis,
          dirichlet, settings)) {
  if (hierarchy_.size() == 1) plan_.reset();
  if (settings_.runner == CycleRunner::fused && hierarchy_.size() == 1) settings_.runner = CycleRunner::pcmg;
  make_matrices(form);
  const bool symmetric = settings_.runner == CycleRunner::none || settings_.smoother.is_symmetric();
  ksp_ = make_krylov(matrices_.operators.back(), symmetric);
  PC pc = nullptr;
  check(KSPGetPC(ksp_, &pc));
  if (settings_.runner != CycleRunner::none) make_cycle(pc);
  if (space().counts().unknowns == 0) return;
  set_up_from_options(ksp_);
  // What PETSc's options make of the cycle, only a trial can tell.
  const bool tuned = settings_.runner == CycleRunner::pcmg && settings_.tunes_pcmg;
  if (!(tuned ? is_symmetric(pc) : symmetric)) allow_for_asymmetry(ksp_);
}

LevelMatrices LinearSolver::assembled_matrices() const {
  LevelMatrices result;
  const bool assembled = settings_.operator_type == OperatorType::assembled;
  result.prolongations.resize(hierarchy_.size());
  for (int level = 0; level < hierarchy_.size(); ++level) {
    result.operators.push_back(assembled ? shared(matrices_.operators[level]) : operators_[level].assembled());
    if (level > 0) result.prolongations[level] = hierarchy_.prolongation(level).assembled();
  }
  return result;
}

void LinearSolver::make_matrices(const Form& form) {
  const bool assembled = settings_.operator_type == OperatorType::assembled;
  const int count = hierarchy_.size();
  matrices_.operators.resize(count);
  matrices_.prolongations.resize(count);
  for (int level = count - 1; level > 0; --level) {
    const Prolongation& prolongation = hierarchy_.prolongation(level);
    matrices_.prolongations[level] = assembled ? prolongation.assembled() : prolongation.shell();
  }
  const ConstrainedOperator& finest = operators_.emplace_front(hierarchy_.finest(), form);
  const bool galerkin = (!assembled || plan_) && settings_.galerkin.value_or(finest.is_rough());
  for (int level = count - 1; level >= (assembled && !plan_ ? count - 1 : 0); --level) {
    if (level < count - 1) {
      galerkin ? operators_.emplace_front(operators_.front(), hierarchy_.prolongation(level + 1), form)
               : operators_.emplace_front(hierarchy_.space(level), form);
    }
    const ConstrainedOperator& matrix = operators_.front();
    if (assembled && level < count - 1) continue;
    const bool for_coarse_solver = level == 0 && settings_.runner != CycleRunner::none;
    matrices_.operators[level] = assembled || for_coarse_solver ? matrix.assembled() : matrix.shell();
  }
  if (!assembled || count == 1) return;
  matrices_.coarsen_by_galerkin();
  attach_rigid_motions(matrices_.operators[0], hierarchy_.space(0));
}

Chebyshev LinearSolver::chebyshev(int level) const {
  return fit_chebyshev(hierarchy_.space(level), matrices_.operators[level],
                       chebyshev_sweeps(settings_.smoother, space().nodes().basis()),
                       settings_.smoother.omega.value_or(1));
}

void LinearSolver::make_smoothers(PC multigrid) const {
  const SmootherSettings& smoother = settings_.smoother;
  if (smoother.subspaces) {
    return options::blame([&] {
      use_subspace_smoother(multigrid, hierarchy_, matrices_, *smoother.subspaces, smoother.sweeps(1), smoother.omega);
    });
  }
  for (int level = 1; level < hierarchy_.size(); ++level) {
    if (plan_) {
      use_region_smoother(multigrid, level, region_smoothers_[level - 1]);
    } else {
      use_chebyshev(multigrid, level, chebyshev(level));
    }
  }
}

void LinearSolver::make_cycle(PC pc) {
  for (int level = 1; plan_ && level < hierarchy_.size(); ++level) {
    region_smoothers_.emplace_back(operators_[level], *plan_);
  }
  const bool exact = settings_.hierarchy == HierarchyKind::refinement || settings_.smoother.subspaces;
  const auto choose_coarse = [&](KSP solver) {
    choose_coarse_solver(solver, space().nodes().mesh().dimension(), exact && hierarchy_.size() > 1);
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
  const Precision precision = safe_precision(finest_operator(), plan());
  const auto fit = precision == Precision::single ? fit_chebyshev<float> : fit_chebyshev<double>;
  const std::pair<int, int> sweeps = chebyshev_sweeps(settings_.smoother, space().nodes().basis());
  std::vector<FusedLevel> levels;
  for (int level = 1; level < hierarchy_.size(); ++level) {
    using Smoother = decltype(FusedLevel::smoother);
    levels.push_back({&operators_[level], &hierarchy_.prolongation(level),
                      plan_ ? Smoother(&region_smoothers_[level - 1])
                            : fit(operators_[level], sweeps, settings_.smoother.omega.value_or(1))});
  }
  use_fused_cycle(pc, std::move(coarse), levels, settings_.cycle, precision);
}

}  // namespace hangfem
