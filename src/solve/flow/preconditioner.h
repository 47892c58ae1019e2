#pragma once

#include "solve/flow/levels.h"

namespace hangfem {

/// Lets a direct solver factor the Jacobian although a constant pressure is in its kernel.
constexpr double slight_compressibility = 1e-10;

/// Makes `pc` an LU factorisation that suits a saddle point, unless options with its prefix say otherwise.
void use_direct_solver(PC pc);

/// The shape of a V-cycle. One that has a single level is a direct solve.
struct FlowCycle {
  int coarsest = 0;
  int finest = 0;
  int effort = 1;  ///< multiplies the smoother's own number of sweeps

  /// A dearer cycle that copes with more convection and flatter cells, if there is one. Coarse meshes that cannot
  /// resolve the flow do harm, so it factors a finer level for as long as that is affordable.
  [[nodiscard]] std::optional<FlowCycle> stronger(const FlowLevels& levels) const;
};

/// A V-cycle on all fields at once, and the Jacobians that it needs. Everything is collective.
class FlowPreconditioner {
 public:
  /// Sets `pc` up, for the user's options to change. Where they choose LU or a field split, it gets defaults that suit
  /// a saddle point. Keeps a reference to `levels`.
  FlowPreconditioner(PC pc, const FlowLevels& levels, FlowCycle cycle, const FlowSettings& settings);

  /// Assembles the Jacobian at x. The coarser levels and the smoothers follow if x has moved far enough to need that.
  void linearise(Vec x, const FlowCoefficients& coefficients);

 private:
  void relax_whole_level(int level, const FlowSettings& settings, std::pair<int, int> sweeps);
  [[nodiscard]] bool still_fits(Vec x, double viscosity) const;

  PC pc_;
  const FlowLevels* levels_;
  FlowCycle cycle_;
  bool factors_coarsest_ = true;
  PC finest_vanka_ = nullptr;
  OwnedVec fitted_state_;
  double fitted_viscosity_ = 0;
};

}  // namespace hangfem
