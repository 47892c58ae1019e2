#pragma once

#include "fem/operator/mass.h"
#include "mg/linear_solver.h"
#include "solve/linear/floating_parts.h"
#include "solve/linear/residual_check.h"
#include "solve/system.h"

namespace hangfem {

/// The discrete problem Âx = b, ready for its first iteration. Functions by node are [component][node].
class LinearSystem : public System {
 public:
  /// Throws an InputError.
  LinearSystem(const Physics& physics, const Forest& forest, Basis basis, const SolverSettings& settings,
               double shift = 0);

  [[nodiscard]] const Levels& levels() const override { return solver().levels(); }
  void start_from(std::vector<double> u) override;
  /// Iterates to the tolerance, and further if the scaled residual or the balance of fluxes shows that this was not
  /// enough. The solution has no mean or rigid motion on floating parts.
  SystemSolution solve(const Monitors& monitors) override;
  SystemSolution solve_roughly(const Monitors& monitors) override;
  [[nodiscard]] std::vector<double> function(Vec x) const override;
  void enter(TimeStage stage) override;
  SystemSolution solve_stage(std::span<const double> start) override;
  [[nodiscard]] std::vector<double> residual(std::span<const double> u) const override;
  void warn_of_doubts() const override;
  LevelMatrices assembled_matrices(const SystemSolution& /*solution*/) override {
    return levels().assembled_matrices();
  }
  PC stationary_cycle(const SystemSolution& /*solution*/) override { return pc_of(solver().ksp()); }

  [[nodiscard]] const LinearSolver& solver() const { return *solver_; }
  [[nodiscard]] LinearSolver& solver() { return *solver_; }
  /// The share of ‖b‖ that rounding left in the residual of the last solve, if that is well above the tolerance.
  [[nodiscard]] std::optional<double> attainable_residual() const { return attainable_residual_; }
  /// ∫ f·u
  [[nodiscard]] double energy(std::span<const double> u) const;
  /// Half the square of the energy norm in the cells, given the `residual_in_cells`.
  [[nodiscard]] double stored_energy(std::span<const double> u, std::span<const double> residual) const;
  [[nodiscard]] std::vector<double> residual_in_cells(std::span<const double> u) const override;
  [[nodiscard]] const FloatingParts& floating_parts() const { return *floating_; }

 private:
  void make_solver();
  void load_data();
  void balance(Vec b);
  void start_from_zero();
  void free_solution();
  void guess(std::span<const double> u);
  /// Sets u to the `function` of the result.
  Convergence iterate_far_enough(const Monitors& monitors, std::vector<double>& u);
  [[nodiscard]] ResidualCheck checked(std::span<const double> u, double good_enough) const;
  /// By node, with what the prestress and the earlier states do.
  [[nodiscard]] std::vector<double> sources_in_cells() const;

  [[nodiscard]] SystemSolution finished(Convergence convergence, std::vector<double> u) const;

  Forest forest_;
  Basis basis_;
  SolverSettings settings_;
  Anchoring anchoring_;
  std::unique_ptr<LinearSolver> solver_;
  std::unique_ptr<FloatingParts> floating_;
  std::unique_ptr<Mass> mass_;
  FloatingParts::Imbalance imbalance_;
  double lost_flux_ = 0;           // the share that the last solve could not balance, if it is notable
  std::vector<double> source_;     // by node
  std::vector<double> prestress_;  // by node, the terms of u = 0; empty if they are zero
  std::vector<double> inertia_;    // by node, what a stage adds to those
  OwnedVec row_sums_;              // of a stage's matrix, once they are needed
  double entry_sum_ = 0;
  std::vector<std::vector<double>> face_loads_;  // as in NodalData
  std::vector<double> lifting_;                  // by node; empty if the Dirichlet data is zero
  bool to_discretisation_ = false;
  Convergence earlier_;                  // the rough solve that the next one continues
  std::optional<std::string> obstacle_;  // to full multigrid, if that was asked for
  std::optional<double> attainable_residual_;
  OwnedVec b_;
  std::vector<double> x_room_;  // as large as a function by node, so that one can take its place
  OwnedVec x_;                  // null, unless the next solve has a start
};

}  // namespace hangfem
