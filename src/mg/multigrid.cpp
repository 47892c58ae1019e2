#include "mg/multigrid.h"

#include <fmt/core.h>
#include "base/error.h"
#include "base/options.h"
#include "base/thresholds.h"
#include "mg/coarse/coarse_solver.h"
#include "mg/fused_cycle.h"
#include "mg/saddle_point.h"
#include "mg/smoothers/chebyshev.h"
#include "mg/smoothers/cluster_smoother.h"
#include "mg/smoothers/regions/region_smoother.h"
#include "mg/smoothers/subspaces/subspace_smoothers.h"
#include "mg/smoothers/subspaces/whole_levels.h"
#include "mg/smoothers/vanka/split_vanka.h"

namespace hangfem {
namespace {

// A coarser level damps the waves that it cannot resolve. Patches cope with more of them than points do.
constexpr double upwinding_for_points = 1;
constexpr double upwinding_for_patches = 0.5;

}  // namespace

Multigrid::Multigrid(Levels& levels, CycleShape shape, SolverSettings settings, PetscChoices user)
    : all_levels_(&levels), shape_(shape), settings_(std::move(settings)), user_(std::move(user)) {
  const bool is_direct = shape.coarsest == shape.finest && levels.hierarchy().finest().multiplier();
  type_ = user_.pc_type.value_or(is_direct ? PCLU : PCMG);
  const int count = type_ == PCMG ? user_.level_count.value_or(shape.finest + 1 - shape_.coarsest) : 1;
  if (count > shape.finest + 1) {
    throw InputError(
        fmt::format("-coarser_pc_mg_levels is {}, but a coarser solve has only {}", count, shape.finest + 1));
  }
  if (type_ == PCMG && user_.differences_jacobian)
    throw InputError("a Jacobian by differences has no coarser levels; add -pc_type lu");
  shape_.coarsest = shape.finest + 1 - count;
  shape_.clusters = shape.clusters || settings_.smoother.clusters;
}

void Multigrid::linearise(const FormOnLevel& form_on, bool slightly) {
  const bool keeps = slightly && can_be_kept();
  const auto in_cycle = [&](int level) {
    Form form = form_on(level);
    const bool saddle_point = form.physics->multiplier.has_value();
    if (level < shape_.finest && !form.physics->is_definite)
      form.upwinding = saddle_point ? upwinding_for_patches : upwinding_for_points;
    if (level == shape_.coarsest && saddle_point && (type_ == PCMG || type_ == PCLU))
      form.compressibility = slight_compressibility;
    return form;
  };
  all_levels_->linearise(in_cycle, keeps ? shape_.finest : shape_.coarsest, shape_.finest,
                         !keeps && (type_ == PCMG || type_ == PCLU));
  if (!smoother_) return;
  if (smoother_->follows_matrices()) return smoother_->follow(keeps);
  attach(pc_);
  options::blame([&] { check(PCSetFromOptions(pc_)); });
}

void Multigrid::attach(PC pc) {
  pc_ = pc;
  const FunctionSpace& space = all_levels_->hierarchy().space(shape_.finest);
  if (type_ == PCLU && space.multiplier())
    is_too_large_to_factor(space) && !user_.pc_type ? use_incomplete_factors(pc) : use_direct_solver(pc);
  if (type_ == PCFIELDSPLIT && space.multiplier()) use_field_split(pc, space, user_);
  if (type_ != PCMG) return;
  check(PCSetType(pc, PCNONE));  // Or an earlier cycle would keep some of its matrices.
  choose_levels();
  levels_.options_prefix = prefix_of(pc).substr(1);
  bool can_fuse = all_levels_->operator_type() == OperatorType::region && levels_.size() > 1 && !shape_.clusters;
  for (int level = 1; can_fuse && !space.multiplier() && level < levels_.size(); ++level)
    can_fuse = !is_advective(levels_, level);
  is_fused_ = can_fuse && !user_.pc_type && !user_.tunes_pcmg;
  if (is_fused_) return attach_fused();
  KSP coarse = nullptr;
  use_pcmg(pc, levels_.matrices);
  check(PCMGSetCycleType(pc, settings_.cycle == CycleType::w ? PC_MG_CYCLE_W : PC_MG_CYCLE_V));
  check(PCMGGetCoarseSolve(pc, &coarse));
  choose_coarse(coarse);
  options::blame([&] {
    smoother_ = make_smoother();
    smoother_->attach(pc, user_);
  });
}

bool Multigrid::apply_full(Vec b, Vec x) {
  if (!smoother_ || levels_.size() < 2 || !levels_.is_definite || settings_.smoother.subspaces || user_.tunes_pcmg ||
      !remedy_.description.empty())
    return false;
  double in_cycle = 0;
  double in_all_cycles = 0;
  for (Mat matrix : levels_.matrices.operators) in_all_cycles += in_cycle += static_cast<double>(global_rows(matrix));
  if (in_all_cycles > Thresholds::dearest_full_pass * in_cycle) return false;
  if (is_fused_) {
    fused_cycle()->apply_full(b, x);
    return true;
  }
  check(PCMGSetType(pc_, PC_MG_FULL));
  check(PCApply(pc_, b, x));
  check(PCMGSetType(pc_, PC_MG_MULTIPLICATIVE));
  return true;
}

void Multigrid::take(Remedy remedy) {
  check(PCSetType(pc_, PCNONE));
  smoother_.reset();
  remedy_ = std::move(remedy);
  shape_ = remedy_.shape;

  settings_.smoother.regions.reset();
  attach(pc_);
}

void Multigrid::choose_levels() {
  levels_ = (remedy_.levels ? *remedy_.levels : *all_levels_).between(shape_.coarsest, shape_.finest);
  auto& [operators, prolongations] = levels_.matrices;
  if (remedy_.collapse != nullptr) {
    const auto repeat_first = [](auto& list) { list.insert(list.begin(), list.front()); };
    repeat_first(levels_.spaces);
    repeat_first(levels_.operators);
    repeat_first(levels_.transfers);
    operators.emplace(operators.begin());
    prolongations.insert(prolongations.begin() + 1, shared(remedy_.collapse));
  }
  if (remedy_.factorisation) operators[0] = shared(remedy_.factorisation->matrix());
  if (!has_entries(operators[0])) operators[0] = levels_.operators[0].assembled();
}

FusedCycle* Multigrid::fused_cycle() const { return is_fused_ ? &shell_of<FusedCycle>(pc_) : nullptr; }

OwnedKSP Multigrid::make_coarse_solver() const {
  Mat matrix = levels_.matrices.operators[0];
  OwnedKSP* kept = levels_.is_definite && !remedy_.factorisation ? settings_.last_coarse_solver.get() : nullptr;
  if (kept != nullptr && solves_with(*kept, matrix)) return shared(*kept);
  OwnedKSP solver;
  check(KSPCreate(levels_.spaces[0]->comm(), solver.out()));
  if (kept != nullptr) *kept = shared(solver);
  check(KSPSetOperators(solver, matrix, matrix));
  choose_coarse(solver);
  check(KSPSetFromOptions(solver));
  check(KSPSetUp(solver));
  return solver;
}

void Multigrid::attach_fused() {
  OwnedKSP coarse = make_coarse_solver();
  const Precision precision = safe_precision(*levels_.operators.back().regions, plan(), user_);
  std::unique_ptr<MatrixFreeSmoother> smoother = make_matrix_free_smoother(precision);
  use_fused_cycle(pc_, std::move(coarse), levels_, *smoother, settings_.cycle, precision);
  smoother_ = std::move(smoother);
  all_levels_->forget_diagonals();
}

void Multigrid::choose_coarse(KSP solver) const {
  if (remedy_.factorisation) {
    check(KSPSetType(solver, KSPPREONLY));
    return remedy_.factorisation->attach(pc_of(solver));
  }
  const bool exact = settings_.hierarchy == HierarchyKind::refinement || settings_.smoother.subspaces;
  choose_coarse_solver(solver, *levels_.spaces[0], levels_.is_definite, exact && levels_.size() > 1, user_);
}

std::pair<int, int> Multigrid::vanka_sweeps() const {
  const FunctionSpace& space = *levels_.spaces.back();
  return settings_.smoother.sweeps(shape_.effort * (space.field(space.multiplier().value()).basis.continuous ? 5 : 3));
}

std::unique_ptr<MatrixFreeSmoother> Multigrid::make_matrix_free_smoother(Precision precision) const {
  if (levels_.spaces.back()->multiplier())
    return split_vanka(levels_, vanka_sweeps(), settings_.smoother.omega, precision);
  const RegionPlan* plan = this->plan();
  return plan != nullptr ? region_smoother(levels_, *plan)
                         : chebyshev_smoother(levels_, settings_.smoother, shape_.effort, precision);
}

std::unique_ptr<Smoother> Multigrid::make_smoother() const {
  const SmootherSettings& chosen = settings_.smoother;
  const FunctionSpace& space = *levels_.spaces.back();
  const std::optional<int> pressure = space.multiplier();
  if (shape_.clusters) return cluster_smoother(levels_, chosen, shape_.effort);
  if (!chosen.subspaces && (!pressure || all_levels_->operator_type() == OperatorType::region))
    return make_matrix_free_smoother(Precision::full);
  const SubspaceSettings subspaces =
      chosen.subspaces.value_or(SubspaceSettings{.name = "global", .relaxation = Relaxation::vanka});
  const bool vanka = pressure && subspaces.relaxation == Relaxation::vanka;
  const std::pair<int, int> sweeps = vanka ? vanka_sweeps() : chosen.sweeps(shape_.effort);
  const bool is_tuned_ilu = pressure && subspaces.relaxation == Relaxation::ilu && user_.tunes_smoothers;
  if (subspaces.name == "global" && subspaces.sweeps + subspaces.undamped == 1 && (vanka || is_tuned_ilu))
    return whole_level_smoother(levels_, vanka, sweeps, chosen.omega);
  return subspace_smoother(levels_, subspaces, sweeps, chosen.omega);
}

}  // namespace hangfem
