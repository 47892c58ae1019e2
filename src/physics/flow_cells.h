#pragma once

#include <array>
#include <map>
#include <vector>

#include "physics/flow.h"

namespace hangfem {

/// The constants of the equations, which continuation varies.
struct FlowCoefficients {
  double viscosity = 0;
  double diffusivity = 0;
  ViscousForm form = ViscousForm::gradient;

  // These change only the Jacobian, where it serves as a preconditioner or to test stability.
  double compressibility = 0;  ///< ε in ∇·u + εp/ν
  double upwinding = 0;        ///< the weight of a diffusion along the streamlines
  double buoyancy = 1;         ///< the weight of the temperature in the momentum

  /// Those of `flow`, with ν and κ multiplied by `factor`.
  static FlowCoefficients of(const Flow& flow, double factor = 1);
  /// The Rayleigh number if there is heat, and else the viscosity.
  [[nodiscard]] double parameter() const { return diffusivity > 0 ? 1 / (viscosity * diffusivity) : viscosity; }
  /// One row of the stress in this form. The velocity's gradient has a row for each component.
  [[nodiscard]] Vec3 momentum_flux(int row, const Frame& gradient, double pressure) const {
    Vec3 flux = viscosity * gradient[row];
    if (form == ViscousForm::stress) flux += viscosity * Vec3{gradient[0][row], gradient[1][row], gradient[2][row]};
    flux[row] -= pressure;
    return flux;
  }
};

/// The weak form of a flow without its sources, in one cell after another. Its rows and columns are the cell's
/// [component][node].
class CellEquations {
 public:
  /// Keeps references to the space and to the state `u`.
  CellEquations(const MixedSpace& space, const MixedFunction& u, const FlowCoefficients& coefficients);

  /// Adds the cell's part to a residual that is given by node.
  void add_residual(int cell, MixedFunction& residual);
  /// Valid until the next call.
  const Dense<double>& jacobian(int cell);

 private:
  static constexpr int max_components = 5;
  using AtPoints = std::vector<double>;

  void move_to(int cell);
  void evaluate(int field, int component, std::span<const int> nodes);
  [[nodiscard]] Vec3 velocity_at(int point) const;
  [[nodiscard]] bool unstable(int cell) const;
  [[nodiscard]] Dense<double> pressure_smoothing() const;
  template <class Integrand>
  void add_tested(int cell, int component, const Integrand& integrand, MixedFunction& residual);
  template <class Weight>
  void add_block(int row, const Dense<double>& tests, int column, const Dense<double>& trials, const Weight& weight);
  void add_transport(int component, double diffusivity);

  [[nodiscard]] int field_of(int component) const { return std::max(component - dimension_ + 1, 0); }
  [[nodiscard]] const ShapeFunctions& functions_of(int component) const { return (*cell_)[field_of(component)]; }

  const MixedSpace* space_;
  const MixedFunction* u_;
  FlowCoefficients coefficients_;
  int dimension_;  // also the pressure's component, after which comes the temperature's
  bool has_heat_;
  std::map<Shape, CellValues> shapes_;
  CellValues* cell_ = nullptr;
  std::array<int, max_components + 1> offsets_{};
  std::array<AtPoints, max_components> values_;
  std::array<std::vector<Vec3>, max_components> gradients_;
  std::vector<double> at_nodes_;
  AtPoints weights_;
  Dense<double> along_flow_;  // u·∇φ
  Dense<double> matrix_;
};

}  // namespace hangfem
