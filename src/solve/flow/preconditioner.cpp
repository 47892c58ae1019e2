#include "solve/flow/preconditioner.h"

#include <algorithm>

#include "base/error.h"
#include "base/options.h"
#include "base/thresholds.h"
#include "constraint/mixed_prolongation.h"
#include "mg/krylov.h"
#include "mg/smoothers/subspaces/subspace_smoothers.h"
#include "mg/smoothers/subspaces/vanka.h"

namespace hangfem {
namespace {

// A coarser level damps the waves that it cannot resolve.
constexpr double coarse_upwinding = 0.5;
constexpr int greatest_effort = 4;

std::string prefix_of(PC pc) {
  const char* prefix = nullptr;
  check(PCGetOptionsPrefix(pc, &prefix));
  return std::string("-").append(prefix != nullptr ? prefix : "");
}

using options::suggest;

// PETSc's own LU neither pivots nor runs on several ranks.
void prefer_mumps(const std::string& prefix) {
  suggest(prefix + "pc_factor_mat_solver_type", MATSOLVERMUMPS);
  leave_mumps_room(prefix);
}

// The temperature goes with the velocity, since a Schur complement has two parts.
void use_field_split(PC pc, const MixedSpace& space) {
  const std::string prefix = prefix_of(pc);
  check(PCSetType(pc, PCFIELDSPLIT));
  if (options::given(prefix + "pc_fieldsplit_detect_saddle_point")) return;
  const PetscInt first = space.rank_starts()[rank_in(space.comm())];
  for (const bool of_pressure : {false, true}) {
    std::vector<PetscInt> entries;
    for (PetscInt entry = first; entry < first + space.size(); ++entry) {
      if ((space.field_of(entry) == pressure_field) == of_pressure) entries.push_back(entry);
    }
    Owned<IS, ISDestroy> part;
    check(ISCreateGeneral(space.comm(), static_cast<PetscInt>(entries.size()), entries.data(), PETSC_COPY_VALUES,
                          part.out()));
    check(PCFieldSplitSetIS(pc, of_pressure ? "pressure" : "velocity", part));
  }
  suggest(prefix + "pc_fieldsplit_type", "schur");
  suggest(prefix + "pc_fieldsplit_schur_fact_type", "upper");
  suggest(prefix + "pc_fieldsplit_schur_precondition", "selfp");
  suggest(prefix + "fieldsplit_velocity_ksp_type", KSPPREONLY);
  if (suggest(prefix + "fieldsplit_velocity_pc_type", PCLU) == PCLU) prefer_mumps(prefix + "fieldsplit_velocity_");
  suggest(prefix + "fieldsplit_pressure_ksp_type", KSPPREONLY);
  suggest(prefix + "fieldsplit_pressure_pc_type", PCJACOBI);
}

// GMRES on the levels finds the smoother's damping by itself. That makes the cycle vary, which the Krylov method above
// `pc` must allow, and it needs Vanka's own scaling.
bool may_smooth_by_gmres(PC pc) {
  const std::string prefix = prefix_of(pc);
  const std::string type = options::text(prefix + "ksp_type").value_or(KSPFGMRES);
  return (type == KSPFGMRES || type == KSPGCR || type == KSPRICHARDSON) &&
         std::ranges::none_of(options::names(), [&](const std::string& name) {
           return tunes_smoother(name, prefix) && (name.ends_with("_ksp_type") || name.ends_with("_pc_type"));
         });
}

void use_gmres(KSP smoother, int steps) {
  check(KSPSetType(smoother, KSPGMRES));
  check(KSPGMRESSetRestart(smoother, std::max(steps, 1)));
  check(KSPSetPCSide(smoother, PC_SYMMETRIC));
  check(KSPSetNormType(smoother, KSP_NORM_PRECONDITIONED));
}

}  // namespace

void use_direct_solver(PC pc) {
  check(PCSetType(pc, PCLU));
  prefer_mumps(prefix_of(pc));
}

std::optional<FlowCycle> FlowCycle::stronger(const FlowLevels& levels) const {
  const bool is_users = options::given("-pc_type") || options::given("-pc_mg_levels") || options::given("-ksp_max_it");
  if (coarsest == finest || (is_users && finest + 1 == levels.size())) return std::nullopt;
  const MixedSpace& next = levels[coarsest + 1].space();
  if (next.counts().unknowns <= Thresholds::flow_fallback.in(next.mesh().dimension())) {
    return FlowCycle{coarsest + 1, finest, effort};
  }
  return effort < greatest_effort ? std::optional(FlowCycle{coarsest, finest, 2 * effort}) : std::nullopt;
}

FlowPreconditioner::FlowPreconditioner(PC pc, const FlowLevels& levels, FlowCycle cycle, const FlowSettings& settings)
    : pc_(pc), levels_(&levels), cycle_(cycle) {
  const std::string prefix = prefix_of(pc);
  const std::string type = options::text(prefix + "pc_type").value_or(cycle.coarsest < cycle.finest ? PCMG : PCLU);
  if (type != PCMG) {
    cycle_.coarsest = cycle.finest;
    factors_coarsest_ = type == PCLU;
    if (type == PCLU) use_direct_solver(pc);
    if (type == PCFIELDSPLIT) use_field_split(pc, levels[cycle.finest].space());
    return;
  }
  if (options::given(prefix + "snes_fd") || options::given(prefix + "snes_fd_color")) {
    throw InputError("a Jacobian by differences has no coarser levels; add -pc_type lu");
  }
  if (const std::optional<int> count = options::integer(prefix + "pc_mg_levels", 1, cycle.finest + 1)) {
    cycle_.coarsest = cycle.finest + 1 - *count;
  }
  use_pcmg(pc, levels.matrices(cycle_.coarsest, cycle_.finest));
  KSP coarse = nullptr;
  check(PCMGGetCoarseSolve(pc, &coarse));
  check(KSPSetType(coarse, KSPPREONLY));
  use_direct_solver(pc_of(coarse));
  const SubspaceSettings& subspaces = settings.subspaces;
  const bool vanka = subspaces.relaxation == Relaxation::vanka;
  const int own = !vanka ? 1 : levels.finest().space().field(pressure_field).basis.continuous ? 4 : 3;
  const std::pair<int, int> sweeps = settings.sweeping.sweeps(cycle.effort * own);
  // One relaxation of a whole level is the level's PC itself, so that GMRES and PETSc's options can work on it.
  const bool is_tuned =
      std::ranges::any_of(options::names(), [&](const std::string& name) { return tunes_smoother(name, prefix); });
  if (subspaces.name == "global" && subspaces.sweeps == 1 &&
      (vanka || (subspaces.relaxation == Relaxation::ilu && is_tuned))) {
    for (int level = cycle_.coarsest + 1; level <= cycle_.finest; ++level) relax_whole_level(level, settings, sweeps);
    return;
  }
  std::vector<DofLayout> spaces;
  for (int level = cycle_.coarsest; level <= cycle_.finest; ++level) spaces.emplace_back(levels[level].space());
  use_subspace_smoother(pc, spaces, levels.matrices(cycle_.coarsest, cycle_.finest), subspaces, sweeps,
                        settings.sweeping.omega);
}

void FlowPreconditioner::relax_whole_level(int level, const FlowSettings& settings, std::pair<int, int> sweeps) {
  const MixedSpace& space = (*levels_)[level].space();
  const bool vanka = settings.subspaces.relaxation == Relaxation::vanka;
  if (!vanka) suggest(prefix_of(pc_) + "mg_levels_sub_pc_factor_shift_type", "nonzero");
  const bool shares = !options::given(prefix_of(pc_) + "pc_mg_distinct_smoothup");
  PC first = nullptr;
  set_up_smoothers(pc_, level - cycle_.coarsest, sweeps, [&](KSP smoother, PC relaxation) {
    if (vanka && !settings.sweeping.omega && may_smooth_by_gmres(pc_)) {
      use_gmres(smoother, std::max(sweeps.first, sweeps.second));
    } else {
      check(KSPSetType(smoother, KSPRICHARDSON));
      check(KSPRichardsonSetScale(smoother, settings.sweeping.omega.value_or(flow_omega)));
    }
    if (first != nullptr && shares) return check(KSPSetPC(smoother, first));
    if (first == nullptr) first = relaxation;
    vanka ? use_vanka(relaxation, space) : check(PCSetType(relaxation, PCBJACOBI));
  });
  if (vanka && shares && level == cycle_.finest) finest_vanka_ = first;
}

bool FlowPreconditioner::still_fits(Vec x, double viscosity) const {
  if (finest_vanka_ == nullptr || viscosity != fitted_viscosity_) return false;
  const MixedSpace& space = (*levels_)[cycle_.finest].space();
  const Reading now(x);
  const Reading then(fitted_state_);
  for (int field = 0; field < space.field_count(); ++field) {
    double excess = 0;
    for (int i = space.first_entry(field); i < space.first_entry(field + 1) && field != pressure_field; ++i) {
      excess += std::pow(now[i] - then[i], 2) - std::pow(Thresholds::flow_tolerated_change * now[i], 2);
    }
    if (global_sum(space.comm(), excess) > 0) return false;
  }
  return true;
}

void FlowPreconditioner::linearise(Vec x, const FlowCoefficients& coefficients) {
  const bool fits = still_fits(x, coefficients.viscosity);
  if (finest_vanka_ != nullptr) check(PCSetReusePreconditioner(finest_vanka_, fits ? PETSC_TRUE : PETSC_FALSE));
  if (finest_vanka_ != nullptr && !fits) {
    fitted_state_ = copy_of(x);
    fitted_viscosity_ = coefficients.viscosity;
  }
  const LevelMatrices matrices = levels_->matrices(0, cycle_.finest);
  OwnedVec coarser;
  for (int level = cycle_.finest; level >= (fits ? cycle_.finest : cycle_.coarsest); --level) {
    FlowCoefficients own = coefficients;
    if (level < cycle_.finest) {
      x = coarser = inject(matrices.prolongations[level + 1], x);
      own.upwinding = coarse_upwinding;
    }
    if (level == cycle_.coarsest && factors_coarsest_) own.compressibility = slight_compressibility;
    (*levels_)[level].jacobian(x, own, matrices.operators[level]);
  }
}

}  // namespace hangfem
