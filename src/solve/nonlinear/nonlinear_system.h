#pragma once

#include <deque>
#include "solve/nonlinear/equations.h"
#include "solve/system.h"

namespace hangfem {

/// The equations of a nonlinear physics on each of its levels.
class NonlinearSystem : public System {
 public:
  /// Throws an InputError.
  NonlinearSystem(const Physics& physics, const Forest& forest, Basis basis, const SolverSettings& settings);

  [[nodiscard]] const Levels& levels() const override { return levels_; }
  [[nodiscard]] Levels& levels() { return levels_; }
  void start_from(std::vector<double> u) override { start_ = space().unknowns_of(u); }
  SystemSolution solve(const Monitors& monitors) override { return solve_with(settings_, monitors.newton); }
  /// With other smoothers and methods than its own.
  SystemSolution solve_with(const SolverSettings& settings, const NewtonMonitor& monitor);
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
};

}  // namespace hangfem
