#pragma once

#include <vector>
#include "fem/operator/mixed_physics.h"

namespace hangfem {

/// The two forms differ at an outflow, where the flux that they name is zero.
enum class ViscousForm : std::uint8_t {
  gradient,  ///< ν∇u − pI
  stress     ///< ν(∇u + ∇uᵀ) − pI
};

/// Incompressible flow, ∂u/∂t + u·∇u − νΔu + ∇p = f and ∇·u = 0. Its components are the velocity's, and then the
/// pressure. The velocity is given on all boundary but the outflow and where it slides. Continuation multiplies ν by
/// Site::ease.
class Flow : public MixedPhysics {
 public:
  /// It refers to the mesh's groups. Throws an InputError.
  static Flow from_options(const CoarseMesh& mesh);

  /// The pressure has one degree less than the velocity: discontinuous if all cells are quadrilaterals or hexahedra,
  /// and else continuous, as Taylor and Hood have it. Throws an InputError if that pair is not stable.
  ///
  /// The pressure's unit is ν/h, with the typical cell of `finest`. That gives all unknowns, and all equations, the
  /// same physical dimension, so that norms do not depend on the user's units.
  [[nodiscard]] std::vector<Field> fields(const Forest& finest, Basis velocity) const override;
  void terms(const Site& site, const PointState& u, PointTerms& terms) const override;
  void lane_terms(const LaneSite& site, const LaneState& u, LaneState& terms) const override;
  void lane_jacobian(const LaneSite& site, const LaneState& u, LaneJacobian& jacobian) const override;
  [[nodiscard]] double diffusivity_of(int /*component*/) const override { return viscosity; }

  int dimension = 0;
  double viscosity = 1;
  ViscousForm form = ViscousForm::gradient;
  std::vector<const Group*> force_groups;
  std::vector<const Group*> open_groups;  ///< with a given velocity or an outflow

 protected:
  /// Reads all but the viscosity.
  void read(const CoarseMesh& mesh, bool has_lid);

 private:
  /// The terms of u·∇c − κΔc of every component c but the pressure, and those of the pressure, at a point or in lanes.
  template <class State, class Terms>
  void terms_of(double ease, const State& u, Terms& terms) const;
};

}  // namespace hangfem
