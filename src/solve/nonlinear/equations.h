#pragma once

#include "solve/nonlinear/pressure_null_space.h"
#include "solve/time_stage.h"

namespace hangfem {

/// The discrete equations F(x) = 0 of a nonlinear physics on one space. Everything is collective.
class Equations {
 public:
  /// Keeps references to both. Throws an InputError where a formula is not finite.
  Equations(const Physics& physics, const FunctionSpace& space);

  [[nodiscard]] const Physics& physics() const { return *physics_; }
  [[nodiscard]] const FunctionSpace& space() const { return *space_; }
  [[nodiscard]] const PressureNullSpace& pressure_null_space() const { return pressure_null_space_; }
  /// Where the mesh is too coarse to let a given velocity through, if anywhere.
  [[nodiscard]] const std::optional<Vec3>& blocked_opening() const { return blocked_opening_; }

  /// The state that the physics gives to start from. Without a homotopy, it is bent smoothly to meet the Dirichlet
  /// data.
  [[nodiscard]] OwnedVec start() const;
  /// Makes them those of a stage, to which this keeps a reference, and whose time the formulas must have. A level that
  /// only preconditions takes just its shift.
  void enter(const TimeStage& stage, bool is_finest);
  /// R̂ᵀx + the Dirichlet data, by node
  [[nodiscard]] std::vector<double> function(Vec x) const;

  /// By node, without any term on faces. At a solution, what remains on those is what passes through them.
  [[nodiscard]] std::vector<double> residual_in_cells(std::span<const double> u, double ease) const;
  /// By node, with the terms on faces.
  [[nodiscard]] std::vector<double> residual_by_node(std::span<const double> u, double ease) const;
  void residual(Vec x, double ease, Vec result) const;
  /// The form of the Jacobian at x.
  [[nodiscard]] Form form(Vec x, double ease) const { return form(function(x), ease); }
  [[nodiscard]] Form form(std::vector<double> u, double ease) const;

 private:
  void load_data();

  const Physics* physics_;
  const FunctionSpace* space_;
  PressureNullSpace pressure_null_space_;
  std::vector<double> lifting_;
  std::optional<Vec3> blocked_opening_;
  std::vector<double> data_;          // the part of the sources in the residual
  const TimeStage* stage_ = nullptr;  // of the finest level
  double shift_ = 0;
};

}  // namespace hangfem
