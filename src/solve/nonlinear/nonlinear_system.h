#pragma once

#include <deque>
#include "solve/nonlinear/equations.h"
#include "solve/system.h"

namespace hangfem {

class Newton;

/// The equations of a nonlinear physics on each of its levels.
class NonlinearSystem : public System {
 public:
  /// Throws an InputError.
  NonlinearSystem(const Physics& physics, const Forest& forest, Basis basis, const SolverSettings& settings,
                  double shift = 0);
  NonlinearSystem(const NonlinearSystem&) = delete;
  NonlinearSystem& operator=(const NonlinearSystem&) = delete;
  NonlinearSystem(NonlinearSystem&&) = delete;
  NonlinearSystem& operator=(NonlinearSystem&&) = delete;
  ~NonlinearSystem() override;

  [[nodiscard]] const Levels& levels() const override { return levels_; }
  [[nodiscard]] Levels& levels() { return levels_; }
  void start_from(std::vector<double> u) override { start_ = space().unknowns_of(u); }
  SystemSolution solve(const Monitors& monitors) override { return solve_with(settings_, monitors.newton); }
  /// With other smoothers and methods than its own.
  SystemSolution solve_with(const SolverSettings& settings, const NewtonMonitor& monitor);
  [[nodiscard]] std::vector<double> function(Vec x) const override { return finest().function(x); }
  void enter(TimeStage stage) override;
  SystemSolution solve_stage(std::span<const double> guess) override;
  [[nodiscard]] std::vector<double> residual(std::span<const double> u) const override {
    return finest().residual_by_node(u, 1);
  }
  [[nodiscard]] std::vector<double> residual_in_cells(std::span<const double> u) const override;
  void warn_of_doubts() const override;
  LevelMatrices assembled_matrices(const SystemSolution& solution) override;
  PC stationary_cycle(const SystemSolution& solution) override;

  [[nodiscard]] const Equations& equations(int level) const { return equations_[level]; }
  [[nodiscard]] const Equations& finest() const { return equations_.back(); }
  /// The forms at a state of some level, on that level and below. They refer to this object.
  [[nodiscard]] FormOnLevel forms_at(Vec x, int level, double ease) const;
  /// Makes a cycle follow such a state of its finest `level`, and returns the Jacobian there, which this object owns.
  Mat linearise(Multigrid& multigrid, Vec x, int level, double ease, bool slightly = false) const;

 private:
  SolverSettings settings_;
  Levels levels_;
  std::deque<Equations> equations_;
  OwnedVec start_;
  std::optional<Multigrid> stationary_;
  OwnedKSP stationary_ksp_;
  // One stage after another keeps these.
  CycleShape stage_cycle_;
  std::unique_ptr<Newton> stage_newton_;
  std::vector<NewtonStep> stage_steps_;
};

}  // namespace hangfem
