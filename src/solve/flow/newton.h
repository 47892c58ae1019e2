#pragma once

#include <petscsnes.h>

#include <functional>
#include <string>

#include "mg/krylov.h"
#include "solve/flow/preconditioner.h"

namespace hangfem {

struct NewtonStep {
  int level = 0;
  double factor = 1;  ///< on ν and κ
  Convergence linear;
  double residual = 0;  ///< after the step; not a number if the step was given up
};

using NewtonMonitor = std::function<void(const NewtonStep&)>;

enum class Accuracy : std::uint8_t {
  one_step,
  rough,  ///< enough to start the next solve from
  full
};

/// A SNES for one level, whose preconditioner uses those below. It reads PETSc's options: on the finest of all levels
/// as they are, and on the others with the prefix -coarser_. Everything is collective.
class Newton {
 public:
  /// Keeps a reference to `levels`. Throws an InputError for options that PETSc refuses.
  Newton(const FlowLevels& levels, FlowCycle cycle, const FlowSettings& settings, NewtonMonitor monitor);
  Newton(const Newton&) = delete;
  Newton& operator=(const Newton&) = delete;
  Newton(Newton&&) = delete;
  Newton& operator=(Newton&&) = delete;
  ~Newton() = default;

  /// Improves x for the flow with ν and κ multiplied by `factor`.
  SNESConvergedReason solve(Vec x, double factor, Accuracy accuracy);

 private:
  struct Tolerances {
    double absolute = 0;
    double relative = 0;
    double update = 0;
    PetscInt steps = 0;
  };

  void connect();
  void set_tolerances(Accuracy accuracy);
  [[nodiscard]] KSP ksp() const;
  void end_step(double residual);
  [[nodiscard]] const FlowEquations& equations() const { return (*levels_)[level_]; }

  const FlowLevels* levels_;
  int level_;
  NewtonMonitor monitor_;
  Owned<SNES, SNESDestroy> snes_;
  std::optional<FlowPreconditioner> preconditioner_;
  Tolerances tolerances_;  // the user's, or ours
  double factor_ = 1;
  std::optional<double> residual_before_;  // the step that is under way
};

}  // namespace hangfem
