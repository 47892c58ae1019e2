#pragma once

#include <span>
#include <vector>

#include "mg/linear_solver.h"
#include "physics/linear_problem.h"
#include "solve/floating_parts.h"
#include "solve/residual_check.h"

namespace hangfem {

/// The discrete problem Âx = b, ready for its first iteration. Functions by node are [component][node]. Everything is
/// collective.
class LinearSystem {
 public:
  /// Throws an InputError.
  LinearSystem(LinearProblem problem, const Forest& forest, Basis basis, const SolverSettings& settings);

  [[nodiscard]] const LinearProblem& problem() const { return problem_; }
  [[nodiscard]] const LinearSolver& solver() const { return solver_; }
  [[nodiscard]] const Space& space() const { return solver_.space(); }
  /// The largest share of the data on a floating part that had to be removed to make it sum to zero.
  [[nodiscard]] double imbalance() const { return imbalance_.share; }

  /// Makes `solve` start from this function, and not from x = 0.
  void start_from(std::vector<double> u);
  /// Iterates to the tolerance, and further if the scaled residual or the balance of fluxes shows that this was not
  /// enough.
  Convergence solve(const ResidualMonitor& monitor = {});
  /// The share of the fluxes that the last solve could not balance, if that makes its answer doubtful; else 0.
  [[nodiscard]] double lost_flux() const { return lost_flux_; }

  /// u = R̂ᵀx + the Dirichlet data, with mean zero on floating parts.
  [[nodiscard]] std::vector<double> solution() const;
  /// ∫ f·u
  [[nodiscard]] double energy(std::span<const double> u) const;
  /// The sources less A u, by node, without any term on faces. Once reduced by R̂, it is what must enter through those.
  [[nodiscard]] std::vector<double> residual_in_cells(std::span<const double> u) const;

 private:
  [[nodiscard]] std::vector<double> at_nodes() const;
  [[nodiscard]] ResidualCheck checked(double good_enough) const;

  LinearProblem problem_;
  LinearSolver solver_;
  FloatingParts floating_;
  FloatingParts::Imbalance imbalance_;
  double lost_flux_ = 0;
  std::vector<double> source_;      // by node
  std::vector<double> face_loads_;  // [component][node of the skeleton]
  std::vector<double> lifting_;     // by node; empty if the Dirichlet data is zero
  OwnedVec b_;
  OwnedVec x_;
};

}  // namespace hangfem
