#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>
#include "mg/linear_solver.h"
#include "solve/time_stage.h"

namespace hangfem {

struct NewtonStep {
  int level = 0;
  double ease = 1;
  Convergence linear;
  double residual = 0;  ///< after the step; not a number if the step was given up
};

using NewtonMonitor = std::function<void(const NewtonStep&)>;

/// A linear system calls the first two, and a nonlinear one the last. Any may be empty.
struct Monitors {
  ResidualMonitor residual = {};
  Note note = {};
  NewtonMonitor newton = {};
};

struct SystemSolution {
  std::vector<double> u;  ///< by node
  double ease = 1;        ///< that u is for: 1, unless continuation got stuck on its way there
  Convergence linear;     ///< the last linear solve
  std::vector<NewtonStep> steps;
  bool is_rough = false;
  std::string failure;     ///< what went wrong, and what to try
  std::string unresolved;  ///< a warning, if the mesh is too coarse for a flow

  [[nodiscard]] bool converged() const { return failure.empty(); }
};

/// The discrete equations of a physics on one mesh, with their solver. It refers to the physics. Everything is
/// collective.
class System {
 public:
  System(const Physics& physics, double shift) : stage_{Formula::time(), shift}, physics_(&physics) {}
  System(const System&) = delete;
  System& operator=(const System&) = delete;
  System(System&&) = delete;
  System& operator=(System&&) = delete;
  virtual ~System() = default;

  [[nodiscard]] const Physics& physics() const { return *physics_; }
  [[nodiscard]] virtual const Levels& levels() const = 0;
  [[nodiscard]] const FunctionSpace& space() const { return levels().hierarchy().finest(); }

  /// Makes the next solve start from a function by node.
  virtual void start_from(std::vector<double> u) = 0;
  virtual SystemSolution solve(const Monitors& monitors) = 0;
  /// May stop once the error estimate no longer changes, and then says that it `is_rough`. `solve` goes on from there.
  virtual SystemSolution solve_roughly(const Monitors& monitors) { return solve(monitors); }
  /// R̂ᵀx + the Dirichlet data, by node.
  [[nodiscard]] virtual std::vector<double> function(Vec x) const = 0;

  // For a system that was made with a shift.
  [[nodiscard]] const TimeStage& stage() const { return stage_; }
  /// Makes the equations those of a stage, and sets the clock of the formulas. It may make the levels anew, with the
  /// same numbers for the nodes.
  virtual void enter(TimeStage stage) = 0;
  /// From a good guess, by node.
  virtual SystemSolution solve_stage(std::span<const double> guess) = 0;
  /// All terms less all data, by node.
  [[nodiscard]] virtual std::vector<double> residual(std::span<const double> u) const = 0;

  /// The sources less the terms of u in cells, by node. Once reduced by R̂, it is what must enter through the faces.
  [[nodiscard]] virtual std::vector<double> residual_in_cells(std::span<const double> u) const = 0;

  /// Warns where the discrete problem, or the last solve, falls short of the given problem.
  virtual void warn_of_doubts() const = 0;
  /// Warns if advection outweighs diffusion so far that the solution may oscillate.
  void warn_of_advection(bool is_adapted) const;

  // For studies. A linear system does not look at the solution.

  /// The Jacobians of all levels at a solution, and the prolongations, as AIJ matrices.
  virtual LevelMatrices assembled_matrices(const SystemSolution& solution) = 0;
  /// The preconditioner at a solution, as a linear operator. This object owns it.
  virtual PC stationary_cycle(const SystemSolution& solution) = 0;

 protected:
  TimeStage stage_;

 private:
  const Physics* physics_;
};

/// With a `shift`, it is for stages in time, and starts with that one. Throws an InputError. Collective.
std::unique_ptr<System> make_system(const Physics& physics, const Forest& forest, Basis basis,
                                    const SolverSettings& settings, double shift = 0);

}  // namespace hangfem
