#pragma once

#include "solve/nonlinear/nonlinear_system.h"

namespace hangfem {

/// What passes through the walls of a solution. It comes from the residual, which converges faster than an integral of
/// the solution's gradient over the wall. The space must have several fields. Everything is collective.
class WallFluxes {
 public:
  /// Keeps references to both.
  WallFluxes(const Equations& equations, const SystemSolution& solution);

  /// ∫ flux·n of one component over a group on which that is given, or slides. The normal points outwards.
  [[nodiscard]] double total(const Group& group, int component) const;
  /// That, divided by the group's area.
  [[nodiscard]] double mean(const Group& group, int component) const;

 private:
  const Equations* equations_;
  const SystemSolution* solution_;
  std::vector<double> residual_;
};

}  // namespace hangfem
