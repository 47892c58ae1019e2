#pragma once

#include "physics/flow.h"

namespace hangfem {

/// A flow that carries heat: ∂T/∂t + u·∇T − κΔT = source, and f gains T along y. The temperature is the last field and
/// component, and the boundary is insulated where it is not given. Continuation multiplies κ as it does ν.
class Boussinesq : public Flow {
 public:
  static constexpr int upwards = 1;

  /// It refers to the mesh's groups. Throws an InputError.
  static Boussinesq from_options(const CoarseMesh& mesh);

  [[nodiscard]] std::vector<Field> fields(const Forest& finest, Basis velocity) const override;
  void terms(const Site& site, const PointState& u, PointTerms& terms) const override;
  void lane_terms(const LaneSite& site, const LaneState& u, LaneState& terms) const override;
  void lane_jacobian(const LaneSite& site, const LaneState& u, LaneJacobian& jacobian) const override;
  [[nodiscard]] double diffusivity_of(int component) const override {
    return component == temperature() ? diffusivity : viscosity;
  }
  [[nodiscard]] int temperature() const { return dimension + 1; }

  double diffusivity = 1;
  double buoyancy = 1;  ///< the weight of T in the momentum
  int heat_degree = 2;
  std::vector<const Group*> heated_walls;  ///< the groups on which T is given

 private:
  void read_heat(const CoarseMesh& mesh);
};

}  // namespace hangfem
