#include "solve/linear/linear_system.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "base/error.h"
#include "base/thresholds.h"
#include "base/warning.h"
#include "fem/estimator/error_norms.h"
#include "fem/estimator/oscillation.h"
#include "fem/operator/loads.h"
#include "solve/linear/full_multigrid.h"
#include "solve/linear/lifting.h"

namespace hangfem {

LinearSystem::LinearSystem(const Physics& physics, const Forest& forest, Basis basis, const SolverSettings& settings,
                           double shift)
    : System(physics, shift),
      forest_(forest),
      basis_(basis),
      settings_(settings),
      anchoring_(shift > 0 ? Anchoring{physics, {}} : find_anchors(physics, forest, basis)) {
  anchoring_.form.shift = shift;
  make_solver();
  load_data();
  if (settings.solve_to == SolveTo::discretisation) obstacle_ = obstacle_to_full_multigrid(solver());
  to_discretisation_ = settings.solve_to == SolveTo::discretisation && !obstacle_;
}

void LinearSystem::make_solver() {
  mass_.reset();
  solver_.reset();
  solver_ = std::make_unique<LinearSolver>(forest_, basis_, anchoring_.form, settings_);
  floating_ = std::make_unique<FloatingParts>(space(), anchoring_);
}

void LinearSystem::load_data() {
  const Physics& physics = this->physics();
  const FunctionSpace& space = this->space();
  source_.assign(space.value_count(), 0);
  face_loads_.clear();
  const Nodes& nodes = space.nodes();
  std::vector<double> force(source_.size());
  collectively(space.comm(), [&] {
    for (int c = 0; c < physics.components(); ++c) {
      add_load(nodes, physics.equations[c].source, nodes.component(std::span(source_), c));
      const std::span<double> own = nodes.component(std::span(force), c);
      add_face_terms(nodes, physics.equations[c].loads, {}, {}, own);
      face_loads_.emplace_back(physics.equations[c].loads.empty() ? own.end() : own.begin() + nodes.interior_count(),
                               own.end());
    }
  });
  std::ranges::transform(force, source_, force.begin(), std::plus());
  imbalance_ = floating_parts().imbalance_of(force);
  floating_parts().require_compatible(imbalance_, [&] {
    return missed_data(nodes, {}, {physics, nodes.mesh()}, 0).share;
  });
  floating_parts().balance(imbalance_, force);
  if (physics.has_prestress()) {
    prestress_.resize(force.size());
    collectively(space.comm(), [&] { add_terms(nodes, physics, {}, 1, prestress_); });
    std::ranges::transform(force, prestress_, force.begin(), std::minus());
  }
  b_ = space.reduce(std::move(force));
  lifting_ = dirichlet_lifting(physics, space);
  add_lifted(solver().levels().finest_operator(), lifting_, -1, b_);
}

void LinearSystem::enter(TimeStage stage) {
  const bool moves = stage.time != stage_.time;
  const bool has_other_terms = stage.shift != stage_.shift || (moves && physics().has_timed_terms());
  stage_ = std::move(stage);
  Formula::set_time(stage_.time);
  anchoring_.form.shift = stage_.shift;
  if (has_other_terms) row_sums_ = {};
  if (has_other_terms && !solver().follow(anchoring_.form)) make_solver();
  if (has_other_terms || (moves && physics().has_timed_data())) load_data();
  if (!mass_ || (moves && physics().capacity.depends_on_t()))
    collectively(space().comm(), [&] { mass_ = std::make_unique<Mass>(space().nodes(), physics().capacity); });
  inertia_ = mass_->multiply(stage_.offset);
  std::ranges::transform(inertia_, stage_.load, inertia_.begin(), std::minus());
}

void LinearSystem::start_from(std::vector<double> u) {
  floating_parts().rest_on_anchors(u);
  guess(u);
}

void LinearSystem::start_from_zero() {
  x_room_.assign(space().value_count(), 0);
  x_ = vector_on(space().comm(), std::span(x_room_).first(space().size()));
}

// The KSP keeps the vector until its next solve, so that must not refer to the room any more.
void LinearSystem::free_solution() {
  if (!x_room_.empty()) check(VecPlaceArray(x_, nullptr));
  x_ = {};
  x_room_ = std::vector<double>();
}

void LinearSystem::guess(std::span<const double> u) {
  KSPType type = nullptr;
  check(KSPGetType(solver().ksp(), &type));
  free_solution();
  if (std::string_view(type) == KSPPREONLY || std::string_view(type) == KSPNONE) return;
  x_ = space().unknowns_of(u);
  check(KSPSetInitialGuessNonzero(solver().ksp(), PETSC_TRUE));
}

SystemSolution LinearSystem::solve_stage(std::span<const double> start) {
  const OwnedVec b = space().reduce(inertia_);
  check(VecAYPX(b, -1, b_));
  guess(start);
  if (x_ == nullptr) start_from_zero();
  const bool stops_early = stage_.is_predicted && !solver().user().sets_tolerance;
  Convergence convergence = solver().solve(b, x_, {}, {}, stops_early ? Thresholds::predicted_reduction : 0);
  convergence.converged = convergence.converged || convergence.finished;
  if (convergence.converged && physics().is_definite && space().components() == 1) balance(b);
  return finished(std::move(convergence), function(x_));
}

// What a rough solve leaves would add up over the steps. The best constant correction makes it sum to zero, so that
// heat is conserved to rounding.
void LinearSystem::balance(Vec b) {
  if (row_sums_ == nullptr) {
    const OwnedVec ones = space().vector();
    row_sums_ = space().vector();
    check(VecSet(ones, 1));
    check(MatMult(solver().matrix(), ones, row_sums_));
    check(VecSum(row_sums_, &entry_sum_));
  }
  double load = 0;
  check(VecSum(b, &load));
  if (entry_sum_ > 0) check(VecShift(x_, (load - dot(row_sums_, x_)) / entry_sum_));
}

std::vector<double> LinearSystem::residual(std::span<const double> u) const {
  std::vector<double> result = levels().finest_operator().stiffness().multiply(u);
  std::ranges::transform(result, sources_in_cells(), result.begin(), std::minus());
  for (int c = 0; c < space().components(); ++c) {
    const std::span<double> skeleton = space().component(result, c).last(face_loads_[c].size());
    std::ranges::transform(skeleton, face_loads_[c], skeleton.begin(), std::minus());
  }
  return result;
}

ResidualCheck LinearSystem::checked(std::span<const double> u, double good_enough) const {
  const Nodes& nodes = space().nodes();
  NodalData data{sources_in_cells(), face_loads_,
                 std::vector<double>(physics().reaction.is_zero() ? 0 : nodes.count())};
  floating_parts().balance(imbalance_, data.sources);
  if (!data.absorption.empty()) add_load(nodes, physics().reaction, data.absorption);
  return check_residual(solver(), u, std::move(data), good_enough);
}

Convergence LinearSystem::iterate_far_enough(const Monitors& monitors, std::vector<double>& u) {
  Convergence result = std::exchange(earlier_, {});
  result.append(solver().solve(b_, x_, monitors.residual, monitors.note));
  u = function(x_);
  if (!result.finished || norm(b_) == 0) return result;
  const double tolerance = relative_tolerance(solver().ksp(), b_);
  const double good_enough = std::max(Thresholds::residual_slack * tolerance, Thresholds::least_measurable);
  const auto shortfall = [&](const ResidualCheck& now) {
    const double unexplained = now.imbalance > now.rounding ? now.imbalance / Thresholds::imbalance_slack : 0;
    return std::max(now.scaled_residual, unexplained) / good_enough;
  };
  free_solution();  // The check takes its pages, and u has its values.
  ResidualCheck now = checked(u, result.converged ? good_enough : 0);
  // The residual of a direct solve can be large only because of rounding.
  result.converged = result.converged || now.scaled_residual <= Thresholds::least_measurable;
  if (!result.converged) return result;
  for (double before = INFINITY; shortfall(now) > 1 && shortfall(now) < before / 2;
       now = checked(u = function(x_), good_enough)) {
    before = shortfall(now);
    if (x_ == nullptr) x_ = space().unknowns_of(u);
    correct(solver().ksp(), now.residual, x_, tolerance * now.residual_scale, result, monitors.residual);
  }
  if (now.scaled_residual > good_enough) {
    result.converged = false;
    result.reason =
        fmt::format("the residual's norm is small, but u still changes by {:.2g} of its size", now.scaled_residual);
  }
  const bool is_notable =
      now.imbalance > std::max(Thresholds::notable_imbalance, Thresholds::imbalance_slack * good_enough);
  lost_flux_ = is_notable ? now.imbalance : 0;
  // A method that watches another norm leaves more than its tolerance for other reasons.
  KSPNormType watched{};
  check(KSPGetNormType(solver().ksp(), &watched));
  const double attained = now.norm / norm(b_);
  if (result.converged && attained > Thresholds::rounding_slack * tolerance && watched == KSP_NORM_UNPRECONDITIONED) {
    attainable_residual_ = attained;
    if (monitors.note) monitors.note(fmt::format("rounding limits the true residual to {:.1e} of the first", attained));
  }
  return result;
}

std::vector<double> LinearSystem::function(Vec x) const {
  std::vector<double> u = space().at_nodes(x);
  std::transform(lifting_.begin(), lifting_.end(), u.begin(), u.begin(), std::plus());
  return u;
}

SystemSolution LinearSystem::solve(const Monitors& monitors) {
  const bool has_start = x_ != nullptr;
  if (!has_start) start_from_zero();
  if (to_discretisation_) {
    earlier_ = full_multigrid(solver(), b_, x_, has_start, monitors.residual);
    if (earlier_.converged || solver().user().limits_iterations)
      return finished(std::exchange(earlier_, {}), function(x_));
    obstacle_ = "the cycle stalls";
    check(KSPSetInitialGuessNonzero(solver().ksp(), std::isfinite(norm(x_)) ? PETSC_TRUE : PETSC_FALSE));
  }
  std::vector<double> u;
  Convergence convergence = iterate_far_enough(monitors, u);
  return finished(std::move(convergence), std::move(u));
}

SystemSolution LinearSystem::solve_roughly(const Monitors& monitors) {
  const bool is_default = solver().multigrid().fused_cycle() != nullptr && !solver().user().sets_tolerance;
  if (x_ == nullptr || to_discretisation_ || !is_default || !is_judged_by_energy(levels().finest_operator()))
    return solve(monitors);
  earlier_ = solver().solve(b_, x_, monitors.residual, monitors.note, Thresholds::adaptive_reduction);
  SystemSolution solution = finished(earlier_, function(x_));
  solution.is_rough = solution.converged();
  return solution;
}

SystemSolution LinearSystem::finished(Convergence convergence, std::vector<double> u) const {
  SystemSolution solution;
  const Convergence& result = solution.linear = std::move(convergence);
  solution.u = std::move(u);
  floating_parts().remove_means(solution.u);
  if (result.converged) return solution;
  solution.failure =
      fmt::format("the solve did not converge ({}): the residual is {:.3g} of the first after {} iterations",
                  result.reason, result.residuals.back() / result.residuals.front(), result.iterations);
  return solution;
}

void LinearSystem::warn_of_doubts() const {
  if (obstacle_ && levels().size() > 1)
    warn(space().comm(), "-solve_to discretisation is not used, since " + *obstacle_);
  if (imbalance_.share > Thresholds::notable_imbalance) {
    warn(space().comm(),
         space().components() == 1
             ? fmt::format("the Neumann data is incompatible by {:.2g}%; a uniform source makes up for that",
                           100 * imbalance_.share)
             : fmt::format(
                   "the loads on a body that is free to move are {:.2g}% out of balance; its inertia makes up for that",
                   100 * imbalance_.share));
  }
  if (lost_flux_ > 0) {
    warn(space().comm(),
         fmt::format("the {} are {:.3g}% out of balance, and the answer may be as far off: rounding in the stiffest "
                     "terms swamps the others; lower the contrast of the coefficients, or hold u by -dirichlet_GROUP",
                     physics().flux_name, 100 * std::min(lost_flux_, 1.0)));
  } else if (attainable_residual_ > Thresholds::notable_residual) {
    warn(space().comm(),
         fmt::format(
             "rounding limits the residual to {:.1e} of the first, and the answer may be off by as large a share: "
             "the cells are too thin, or the contrast is too high",
             *attainable_residual_));
  }
}

double LinearSystem::energy(std::span<const double> u) const {
  return global_sum(space().comm(), std::transform_reduce(source_.begin(), source_.end(), u.begin(), 0.0));
}

std::vector<double> LinearSystem::sources_in_cells() const {
  std::vector<double> sources = source_;
  for (const std::vector<double>* terms : {&prestress_, &inertia_})
    std::ranges::transform(sources, *terms, sources.begin(), std::minus());
  return sources;
}

double LinearSystem::stored_energy(std::span<const double> u, std::span<const double> residual) const {
  if (physics().has_prestress()) return energy_of(space().nodes(), u, {physics(), space().mesh()}).square / 2;
  return (energy(u) - global_sum(space().comm(), std::transform_reduce(u.begin(), u.end(), residual.begin(), 0.0))) / 2;
}

std::vector<double> LinearSystem::residual_in_cells(std::span<const double> u) const {
  return solver().levels().finest_operator().stiffness().residual_in_cells(u, sources_in_cells());
}

}  // namespace hangfem
