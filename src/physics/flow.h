#pragma once

#include <optional>
#include <vector>

#include "constraint/mixed_space.h"
#include "physics/statement.h"

namespace hangfem {

/// The fields of a flow, in the order of its MixedSpace.
enum FlowField : int { velocity_field, pressure_field, temperature_field };

/// The axis of buoyancy.
constexpr int upwards = 1;

/// The two forms differ at an outflow, where the flux that they name is zero.
enum class ViscousForm : std::uint8_t {
  gradient,  ///< ν∇u − pI
  stress     ///< ν(∇u + ∇uᵀ) − pI
};

/// u·∇T − κΔT = source. The rest of the boundary is insulated.
struct Heat {
  double diffusivity = 1;
  int degree = 2;
  Formula source{"-heat_source", "0"};
  Formula start{"-initial_temperature", "0"};
  std::vector<FacetFormula> temperature;
  std::vector<const Group*> walls;  ///< the groups on which it is given
};

/// Steady incompressible flow, u·∇u − νΔu + ∇p = f and ∇·u = 0. If it carries heat, f gains T along y.
struct Flow {
  double viscosity = 1;
  ViscousForm form = ViscousForm::gradient;
  std::vector<Formula> body_force;
  std::vector<std::vector<FacetFormula>> velocity;  ///< by component; all boundary but the outflow
  FacetMask outflow;
  std::vector<const Group*> force_groups;
  std::vector<const Group*> open_groups;  ///< with a given velocity or an outflow
  std::optional<Heat> heat;
  Statement statement;

  /// These refer to the mesh's groups, and throw an InputError.
  static Flow cavity_from_options(const CoarseMesh& mesh);
  static Flow boussinesq_from_options(const CoarseMesh& mesh);
};

/// The velocity has the given basis, and the pressure one degree less: discontinuous if all cells are quadrilaterals
/// or hexahedra, and else continuous, as Taylor and Hood have it. Throws an InputError if that pair is not stable.
///
/// The pressure's unit is ν/h, with the typical cell of `finest`. That gives all unknowns, and all equations, the same
/// physical dimension, so that norms do not depend on the user's units.
std::vector<Field> fields_of(const Flow& flow, const Forest& finest, Basis velocity);

}  // namespace hangfem
