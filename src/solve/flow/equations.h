#pragma once

#include "physics/flow_cells.h"
#include "solve/flow/pressure_null_space.h"

namespace hangfem {

/// A flow's discrete equations F(x) = 0 on one mesh. Everything is collective.
class FlowEquations {
 public:
  /// Keeps a reference to `flow`. Throws an InputError where its formulas are not finite.
  FlowEquations(const Flow& flow, const Forest& mesh, const std::vector<Field>& fields);

  [[nodiscard]] const Flow& flow() const { return *flow_; }
  [[nodiscard]] const MixedSpace& space() const { return space_; }
  [[nodiscard]] const PressureNullSpace& pressure_null_space() const { return pressure_null_space_; }

  /// Where the mesh is too coarse to let a given velocity through, if anywhere.
  [[nodiscard]] const std::optional<Vec3>& blocked_opening() const { return blocked_opening_; }

  /// The fluid at rest, at its initial temperature.
  [[nodiscard]] OwnedVec rest() const;
  /// R̂ᵀx + the Dirichlet data
  [[nodiscard]] MixedFunction function(Vec x) const;

  /// By node. At a solution, what remains on the walls is what they do to the fluid.
  [[nodiscard]] MixedFunction residual(const MixedFunction& u, const FlowCoefficients& coefficients) const;
  void residual(Vec x, const FlowCoefficients& coefficients, Vec result) const;
  /// `result` comes from `make_matrix`.
  void jacobian(Vec x, const FlowCoefficients& coefficients, Mat result) const;

 private:
  const Flow* flow_;
  MixedSpace space_;
  PressureNullSpace pressure_null_space_;
  MixedFunction lifting_;
  std::optional<Vec3> blocked_opening_;
  MixedFunction sources_;  // their part in the residual
};

}  // namespace hangfem
