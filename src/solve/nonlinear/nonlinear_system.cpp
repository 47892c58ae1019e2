#include "solve/nonlinear/nonlinear_system.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/options.h"
#include "base/warning.h"
#include "solve/free_motions.h"
#include "solve/nonlinear/continuation.h"
#include "solve/nonlinear/newton.h"

namespace hangfem {
namespace {

// Newton's method needs a Jacobian that is regular at its start.
void require_held(const Physics& physics, const FunctionSpace& space) {
  const bool may_drift = physics.multiplier && (physics.sliding || space.mesh().is_periodic());
  if (physics.law != Law::diffusion && !may_drift) return;
  const std::vector<FreeBody> bodies = free_bodies(physics, space.forest(), space.nodes().basis());
  if (bodies.empty()) return;
  const std::string place = to_string(bodies.front().motions.front().centre);
  if (may_drift) {
    throw InputError(fmt::format("the fluid at {} is free to {} as a whole; give the velocity on some wall", place,
                                 describe(bodies.front().motions)));
  }
  throw InputError(fmt::format(
      "nothing fixes the level of u in the part at {} where Newton's method starts; give a Dirichlet or Robin "
      "condition, or an -initial at which the losses change with u",
      place));
}

}  // namespace

NonlinearSystem::NonlinearSystem(const Physics& physics, const Forest& forest, Basis basis,
                                 const SolverSettings& settings, double shift)
    : System(physics, shift),
      settings_(settings),
      levels_(choose_levels(forest, basis, physics, settings), settings),
      stage_cycle_{0, levels_.size() - 1} {
  if (shift == 0) require_held(physics, space());
  for (int level = levels_.size() - 1; level >= 0; --level) {
    equations_.emplace_front(physics, levels_.hierarchy().space(level));
    if (physics.multiplier && equations_.size() == 1) require_way_out(physics, levels_.hierarchy().finest());
  }
}

NonlinearSystem::~NonlinearSystem() = default;

void NonlinearSystem::enter(TimeStage stage) {
  stage_ = std::move(stage);
  Formula::set_time(stage_.time);
  for (Equations& each : equations_) each.enter(stage_, &each == &finest());
  if (physics().multiplier && physics().has_timed_data()) require_way_out(physics(), space());
}

SystemSolution NonlinearSystem::solve_stage(std::span<const double> guess) {
  const OwnedVec x = space().unknowns_of(guess);
  SNESConvergedReason reason{};
  while (true) {
    if (!stage_newton_) {
      stage_newton_ = std::make_unique<Newton>(*this, stage_cycle_, settings_,
                                               [this](const NewtonStep& step) { stage_steps_.push_back(step); });
    }
    reason = stage_newton_->solve(x, 1, Accuracy::stage);
    const std::optional<CycleShape> next =
        reason == SNES_DIVERGED_LINEAR_SOLVE ? stronger(stage_cycle_, levels_, settings_) : std::nullopt;
    if (!next) break;
    stage_cycle_ = *next;
    stage_newton_.reset();
  }
  SystemSolution solution;
  solution.u = function(x);
  solution.steps = std::exchange(stage_steps_, {});
  solution.linear = solution.steps.empty() ? Convergence{true, 0, {0}, ""} : solution.steps.back().linear;
  if (reason < 0) {
    solution.failure = fmt::format("Newton's method did not converge ({}); try a smaller -time_step, or a finer mesh",
                                   SNESConvergedReasons[reason]);
  }
  return solution;
}

SystemSolution NonlinearSystem::solve_with(const SolverSettings& settings, const NewtonMonitor& monitor) {
  return solve_by_continuation(*this, settings, monitor, std::exchange(start_, {}));
}

std::vector<double> NonlinearSystem::residual_in_cells(std::span<const double> u) const {
  std::vector<double> residual = finest().residual_in_cells(u, 1);
  std::ranges::transform(residual, residual.begin(), std::negate());
  return residual;
}

void NonlinearSystem::warn_of_doubts() const {
  if (const std::optional<Vec3>& place = finest().blocked_opening()) {
    warn(space().comm(), fmt::format("the mesh is too coarse for the inlet or outlet near {}, whose rim the walls "
                                     "hold, so part of its flow is lost; refine there",
                                     to_string(*place)));
  }
}

FormOnLevel NonlinearSystem::forms_at(Vec x, int level, double ease) const {
  return [this, state = std::make_shared<OwnedVec>(copy_of(x)), level, ease](int wanted) mutable {
    for (; level > wanted; --level) *state = levels_.hierarchy().transfer(level).inject(*state);
    return equations_[wanted].form(*state, ease);
  };
}

Mat NonlinearSystem::linearise(Multigrid& multigrid, Vec x, int level, double ease, bool slightly) const {
  multigrid.linearise(forms_at(x, level, ease), slightly);
  const std::vector<OwnedMat>& jacobians = levels_.matrices().operators;
  for (int each = 0; each <= level; ++each) {
    if (jacobians[each] != nullptr)
      check(MatSetNullSpace(jacobians[each], equations_[each].pressure_null_space().null_space()));
  }
  return jacobians[level];
}

LevelMatrices NonlinearSystem::assembled_matrices(const SystemSolution& solution) {
  const int top = levels_.size() - 1;
  levels_.linearise(forms_at(space().unknowns_of(solution.u), top, solution.ease), 0, top, false);
  return levels_.assembled_matrices();
}

PC NonlinearSystem::stationary_cycle(const SystemSolution& solution) {
  const int top = levels_.size() - 1;
  SolverSettings fixed = settings_;
  const std::optional<SubspaceSettings>& subspaces = fixed.smoother.subspaces;
  // Or GMRES would find Vanka's damping anew for each residual.
  if (subspaces ? subspaces->relaxation == Relaxation::vanka : physics().multiplier.has_value()) {
    fixed.smoother.omega = fixed.smoother.omega.value_or(indefinite_omega);
  }
  Multigrid& multigrid = stationary_.emplace(levels_, CycleShape{0, top}, fixed, fixed.petsc);
  Mat jacobian = linearise(multigrid, space().unknowns_of(solution.u), top, solution.ease);
  check(KSPCreate(space().comm(), stationary_ksp_.out()));
  check(KSPSetOperators(stationary_ksp_, jacobian, jacobian));
  multigrid.attach(pc_of(stationary_ksp_));
  options::blame([&] {
    check(KSPSetFromOptions(stationary_ksp_));
    check(KSPSetUp(stationary_ksp_));
  });
  return pc_of(stationary_ksp_);
}

}  // namespace hangfem
