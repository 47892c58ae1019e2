#pragma once

#include <petscsnes.h>
#include "solve/nonlinear/nonlinear_system.h"

namespace hangfem {

enum class Accuracy : std::uint8_t {
  one_step,
  rough,  ///< enough to start the next solve from
  stage,  ///< from a guess that is off by the error of a step in time
  full
};

/// A dearer cycle that copes with more convection and flatter cells, if there is one. Coarse meshes that cannot resolve
/// the solution do harm, so it factors a finer level for as long as that is affordable. Without a pressure, it first
/// smooths the clusters of stretched cells.
std::optional<CycleShape> stronger(CycleShape cycle, const Levels& levels, const SolverSettings& settings);

/// A SNES for one level, whose preconditioner uses those below. It obeys PETSc's options: on the finest of all levels
/// as they are, and on the others with the prefix -coarser_. Everything is collective.
class Newton {
 public:
  /// Keeps a reference to `system`.
  Newton(NonlinearSystem& system, CycleShape cycle, const SolverSettings& settings, NewtonMonitor monitor);
  Newton(const Newton&) = delete;
  Newton& operator=(const Newton&) = delete;
  Newton(Newton&&) = delete;
  Newton& operator=(Newton&&) = delete;
  ~Newton() = default;

  /// Improves x for the problem of that Site::ease. Throws an InputError for options that PETSc refuses.
  SNESConvergedReason solve(Vec x, double ease, Accuracy accuracy);

 private:
  struct Tolerances {
    double absolute = 0;
    double relative = 0;
    double update = 0;
    PetscInt steps = 0;
  };

  void connect(Vec x);
  Mat linearise(Vec x);
  [[nodiscard]] bool still_fits(Vec x) const;
  void set_tolerances(Vec x, Accuracy accuracy);
  [[nodiscard]] KSP ksp() const;
  void end_step(double residual);
  [[nodiscard]] const Equations& equations() const { return system_->equations(level_); }

  const NonlinearSystem* system_;
  int level_;
  NewtonMonitor monitor_;
  Multigrid multigrid_;
  Owned<SNES, SNESDestroy> snes_;
  Tolerances tolerances_;  // the user's, or ours
  double ease_ = 1;
  bool is_fresh_ = false;  // whether the Jacobian is that of the first step already
  OwnedVec fitted_state_;  // at which the whole cycle was last made
  double fitted_ease_ = 0;
  double fitted_shift_ = 0;
  std::optional<double> residual_before_;  // the step that is under way
};

}  // namespace hangfem
