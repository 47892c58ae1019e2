#pragma once

#include <span>
#include <vector>

#include "mg/linear_solver.h"
#include "problem/floating_parts.h"
#include "problem/linear_problem.h"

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
  [[nodiscard]] double imbalance() const { return imbalance_; }

  /// Makes `solve` start from this function, and not from x = 0.
  void start_from(std::vector<double> u);
  Convergence solve(const ResidualMonitor& monitor = {});
  /// u = R̂ᵀx + the Dirichlet data, with mean zero on floating parts.
  [[nodiscard]] std::vector<double> solution() const;
  /// ∫ f·u
  [[nodiscard]] double energy(std::span<const double> u) const;
  /// All loads less A u, by node. Once reduced by R̂ it is zero, except for the reactions at Dirichlet nodes.
  [[nodiscard]] std::vector<double> residual(std::span<const double> u) const;

 private:
  [[nodiscard]] std::vector<double> with_face_loads(std::vector<double> loads) const;

  LinearProblem problem_;
  LinearSolver solver_;
  FloatingParts floating_;
  double imbalance_ = 0;
  std::vector<double> source_;   // by node
  std::vector<double> lifting_;  // by node; empty if the Dirichlet data is zero
  OwnedVec b_;
  OwnedVec x_;
};

}  // namespace hangfem
