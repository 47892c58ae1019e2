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

LinearSystem::LinearSystem(const Physics& physics, const Forest& forest, Basis basis, const SolverSettings& settings)
    : System(physics),
      anchoring_(find_anchors(physics, forest, basis)),
      solver_(forest, basis, anchoring_.form, settings),
      floating_(solver_.space(), anchoring_),
      source_(solver_.space().value_count()) {
  const FunctionSpace& space = solver_.space();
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
  imbalance_ = floating_.imbalance_of(force);
  floating_.require_compatible(imbalance_, [&] { return missed_data(nodes, {}, {physics, nodes.mesh()}, 0).share; });
  floating_.balance(imbalance_, force);
  if (physics.has_prestress()) {
    prestress_.resize(force.size());
    collectively(space.comm(), [&] { add_terms(nodes, physics, {}, 1, prestress_); });
    std::ranges::transform(force, prestress_, force.begin(), std::minus());
  }
  b_ = space.reduce(std::move(force));
  lifting_ = dirichlet_lifting(physics, space);
  add_lifted(solver_.levels().finest_operator(), lifting_, -1, b_);
  if (settings.solve_to == SolveTo::discretisation) obstacle_ = obstacle_to_full_multigrid(solver_);
  to_discretisation_ = settings.solve_to == SolveTo::discretisation && !obstacle_;
  x_ = space.vector();  // Last, so that it takes the pages of `force`.
}

void LinearSystem::start_from(std::vector<double> u) {
  KSPType type = nullptr;
  check(KSPGetType(solver_.ksp(), &type));
  if (std::string_view(type) == KSPPREONLY || std::string_view(type) == KSPNONE) return;
  floating_.rest_on_anchors(u);
  x_ = space().unknowns_of(u);
  has_start_ = true;
  check(KSPSetInitialGuessNonzero(solver_.ksp(), PETSC_TRUE));
}

ResidualCheck LinearSystem::checked(std::span<const double> u, double good_enough) const {
  const Nodes& nodes = space().nodes();
  NodalData data{sources_in_cells(), face_loads_,
                 std::vector<double>(physics().reaction.is_zero() ? 0 : nodes.count())};
  floating_.balance(imbalance_, data.sources);
  if (!data.absorption.empty()) add_load(nodes, physics().reaction, data.absorption);
  return check_residual(solver_, u, std::move(data), good_enough);
}

Convergence LinearSystem::iterate_far_enough(const Monitors& monitors, std::vector<double>& u) {
  Convergence result = std::exchange(earlier_, {});
  result.append(solver_.solve(b_, x_, monitors.residual, monitors.note));
  u = at_nodes();
  if (!result.finished || norm(b_) == 0) return result;
  const double tolerance = relative_tolerance(solver_.ksp(), b_);
  const double good_enough = std::max(Thresholds::residual_slack * tolerance, Thresholds::least_measurable);
  const auto shortfall = [&](const ResidualCheck& now) {
    const double unexplained = now.imbalance > now.rounding ? now.imbalance / Thresholds::imbalance_slack : 0;
    return std::max(now.scaled_residual, unexplained) / good_enough;
  };
  ResidualCheck now = checked(u, result.converged ? good_enough : 0);
  // The residual of a direct solve can be large only because of rounding.
  result.converged = result.converged || now.scaled_residual <= Thresholds::least_measurable;
  if (!result.converged) return result;
  for (double before = INFINITY; shortfall(now) > 1 && shortfall(now) < before / 2;
       now = checked(u = at_nodes(), good_enough)) {
    before = shortfall(now);
    correct(solver_.ksp(), now.residual, x_, tolerance * now.residual_scale, result, monitors.residual);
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
  check(KSPGetNormType(solver_.ksp(), &watched));
  const double attained = now.norm / norm(b_);
  if (result.converged && attained > Thresholds::rounding_slack * tolerance && watched == KSP_NORM_UNPRECONDITIONED) {
    attainable_residual_ = attained;
    if (monitors.note) monitors.note(fmt::format("rounding limits the true residual to {:.1e} of the first", attained));
  }
  return result;
}

std::vector<double> LinearSystem::at_nodes() const {
  std::vector<double> u = space().at_nodes(x_);
  std::transform(lifting_.begin(), lifting_.end(), u.begin(), u.begin(), std::plus());
  return u;
}

SystemSolution LinearSystem::solve(const Monitors& monitors) {
  if (to_discretisation_) {
    earlier_ = full_multigrid(solver_, b_, x_, has_start_, monitors.residual);
    if (earlier_.converged || solver_.user().limits_iterations)
      return finished(std::exchange(earlier_, {}), at_nodes());
    obstacle_ = "the cycle stalls";
    check(KSPSetInitialGuessNonzero(solver_.ksp(), std::isfinite(norm(x_)) ? PETSC_TRUE : PETSC_FALSE));
  }
  std::vector<double> u;
  Convergence convergence = iterate_far_enough(monitors, u);
  return finished(std::move(convergence), std::move(u));
}

SystemSolution LinearSystem::solve_roughly(const Monitors& monitors) {
  const bool is_default = solver_.multigrid().fused_cycle() != nullptr && !solver_.user().sets_tolerance;
  if (!has_start_ || to_discretisation_ || !is_default || !is_judged_by_energy(levels().finest_operator()))
    return solve(monitors);
  earlier_ = solver_.solve(b_, x_, monitors.residual, monitors.note, Thresholds::adaptive_reduction);
  SystemSolution solution = finished(earlier_, at_nodes());
  solution.is_rough = solution.converged();
  return solution;
}

SystemSolution LinearSystem::finished(Convergence convergence, std::vector<double> u) const {
  SystemSolution solution;
  const Convergence& result = solution.linear = std::move(convergence);
  solution.u = std::move(u);
  floating_.remove_means(solution.u);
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
  std::transform(prestress_.begin(), prestress_.end(), sources.begin(), sources.begin(),
                 [](double prestress, double source) { return source - prestress; });
  return sources;
}

double LinearSystem::stored_energy(std::span<const double> u, std::span<const double> residual) const {
  if (physics().has_prestress()) return energy_of(space().nodes(), u, {physics(), space().mesh()}).square / 2;
  return (energy(u) - global_sum(space().comm(), std::transform_reduce(u.begin(), u.end(), residual.begin(), 0.0))) / 2;
}

std::vector<double> LinearSystem::residual_in_cells(std::span<const double> u) const {
  return solver_.levels().finest_operator().stiffness().residual_in_cells(u, sources_in_cells());
}

}  // namespace hangfem
