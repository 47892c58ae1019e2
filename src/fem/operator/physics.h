#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "base/reals.h"
#include "fem/dofs/nodal_field.h"
#include "fem/kernels/stiffness_kernels.h"
#include "fem/operator/field.h"
#include "fem/operator/formulas.h"
#include "fem/operator/point_terms.h"

namespace hangfem {

/// The facets of all `parts` together.
FacetMask facets_of(const CoarseMesh& mesh, std::span<const FacetFormula> parts);

/// The data of one component.
struct Equation {
  CellFormula source{Formula("source", "0")};
  std::vector<FacetFormula> dirichlet = {};  ///< The first that has a node holds it.
  std::vector<FacetFormula> loads = {};      ///< the flux or traction that is given; they add up
  Formula start{"start", "0"};               ///< of Newton's method, and of a run in time
};

/// The coefficients of diffusion or of elasticity.
struct Material {
  double stiffness = 0;  ///< a, or the shear modulus μ
  double lambda = 0;     ///< Lamé's λ
  double reaction = 0;
};

/// Those at many points.
struct Materials {
  Array<double> stiffness;
  Array<double> second;  ///< the reaction, or λ/μ
};

/// A problem as it was understood, for its user to check: each material, source and condition, and what is doubtful.
struct Statement {
  std::string equation;
  std::vector<std::string> lines;
  std::vector<std::string> warnings;
};

/// The parameter that continuation varies. It is `value` times Site::ease to some `power`.
struct Homotopy {
  std::string label;
  std::string option;
  double value = 0;
  double power = 1;

  [[nodiscard]] double at(double ease) const { return value * std::pow(ease, power); }
};

/// The fields that follow from a solution.
struct DerivedValues {
  std::vector<std::vector<double>> fields;  ///< as the values of a NodalField that has these copies
  NodeCopies copies;
  std::vector<double> moduli;  ///< the mean of the coefficient in each cell, in the order of Nodes::for_each_cell
};

/// Numbers by their key in the report.
using NamedValues = std::vector<std::pair<std::string, std::vector<double>>>;

/// An equation with its data, described at one point. Its weak form is
///     ∫ m ∂u/∂t·v + ∫ terms(u)·(∇v, v) + ∫ α u v = ∫ source·v + ∫ loads·v,
/// where α and the loads are on faces. It sees no rank and no solver. A function that meets a coefficient outside its
/// range throws an InputError, and none is collective unless it says so.
class Physics {
 public:
  Physics() = default;
  Physics(const Physics&) = default;
  Physics& operator=(const Physics&) = default;
  Physics(Physics&&) = default;
  Physics& operator=(Physics&&) = default;
  virtual ~Physics() = default;

  // What it declares, from which the kernels and the solvers are chosen.
  Law law = Law::general;
  bool is_linear = false;
  bool is_definite = false;       ///< whether its Jacobian is symmetric and positive definite
  bool is_isotropic = true;       ///< whether a Material says all about the terms of its law, at any state
  std::optional<int> multiplier;  ///< the component that is a pressure
  std::optional<Homotopy> homotopy;

  // Its data.
  std::string name = "u";                  ///< of the first field
  std::string flux_name = "fluxes";        ///< of what passes through faces
  std::vector<Equation> equations;         ///< by component
  std::vector<FacetFormula> robin;         ///< α, for a scalar
  std::shared_ptr<const Normals> sliding;  ///< where the first field has no normal component; or null
  /// Formulas for its terms, which the error estimator searches for features that the mesh misses.
  CellFormula coefficient{Formula("coefficient", "1")};
  CellFormula reaction{Formula("reaction", "0")};
  CellFormula capacity{Formula("capacity", "1")};  ///< m, for all components but the multiplier
  /// Two more, whose product is a strain that costs no energy. The terms of a linear physics are then not 0 at u = 0.
  std::array<CellFormula, 2> prestrain{Formula("expansion", "0"), Formula("temperature", "0")};
  Statement statement;

  [[nodiscard]] int components() const { return static_cast<int>(equations.size()); }
  [[nodiscard]] bool has_prestress() const { return !prestrain[0].is_zero() && !prestrain[1].is_zero(); }
  /// Whether a formula for a material or a source does.
  [[nodiscard]] bool depends_on_cell() const;
  /// Whether the sources, the loads or the Dirichlet data depend on the time; and whether the rest does.
  [[nodiscard]] bool has_timed_data() const;
  [[nodiscard]] virtual bool has_timed_terms() const;
  [[nodiscard]] double capacity_at(const Site& site, const PointState& u) const {
    return capacity.in(site.cell).tried(site.position, u[0].value, Bounds::positive());
  }
  /// Sets the sources, the loads, the Dirichlet data and the prestrain to zero. Returns whether any was not.
  virtual bool drop_data();
  /// The faces on which a component is given.
  [[nodiscard]] FacetMask fixed(const CoarseMesh& mesh, int component = 0) const;
  /// The first has the given basis. Unless this is overridden, it is the only one.
  [[nodiscard]] virtual std::vector<Field> fields(const Forest& finest, Basis basis) const;

  virtual void terms(const Site& site, const PointState& u, PointTerms& terms) const = 0;
  /// Sets the same entries at all points of a cell, in a `jacobian` that is clear. Unless this is overridden, the terms
  /// must be linear, and have no prestress.
  virtual void linearise(const Site& site, const PointState& u, PointJacobian& jacobian) const;
  /// The integrand of the square of the energy norm, given the terms with their stiffnesses.
  [[nodiscard]] virtual double energy_density(const Site& site, const PointState& u, const PointTerms& terms) const;

  /// These serve the kernels in place of `linearise`, if the law is not general and it is isotropic.
  [[nodiscard]] virtual Material material(const Cell& /*cell*/, const Vec3& /*position*/) const { return {}; }
  /// At positions in one cell of each region of a batch, [point][lane], in arrays that have that size. A general
  /// law may answer too, where it is diffusion. Returns whether it is.
  virtual bool materials(const Batch& /*batch*/, int /*cell*/, const Positions& /*positions*/,
                         Materials& /*result*/) const {
    return false;
  }
  [[nodiscard]] virtual bool is_constant_in(int /*tree*/) const { return false; }

  // What follows from a solution u, [component][node], such as a stress. The functions are collective.
  std::vector<NodalField> derived_fields;  ///< without values
  int main_derived = 0;                    ///< So many of those, the first, have their extremes in the report.
  std::string modulus_name;
  /// The values of the first `count` of them.
  [[nodiscard]] virtual DerivedValues derived(const Nodes& /*nodes*/, std::span<const double> /*u*/,
                                              int /*count*/) const {
    return {};
  }
  [[nodiscard]] virtual NamedValues derived_at(const Nodes& /*nodes*/, std::span<const double> /*u*/,
                                               const Place& /*place*/) const {
    return {};
  }
  /// Warns if the elements do not suit this solution. Collective.
  virtual void warn_of_doubts(const Nodes& /*nodes*/, std::span<const double> /*u*/) const {}

 protected:
  /// The field of some components, which are given where their equations say.
  [[nodiscard]] Field field_of(const CoarseMesh& mesh, std::string field_name, FieldBasis basis, int first,
                               int count) const;
};

/// A spring that holds a component of u at a vertex of the coarse mesh.
struct Anchor {
  Place vertex;
  double stiffness = 0;
  int component = 0;
};

/// The bilinear form of a physics: its linearisation at a state. It refers to the physics.
struct Form {
  Form(const Physics& of) : physics(&of) {}  // NOLINT(google-explicit-constructor): a linear physics is its own form

  [[nodiscard]] bool is_constant_in(int tree) const {
    return physics->is_constant_in(tree) && (shift == 0 || physics->capacity.constant_in(tree));
  }

  const Physics* physics;
  std::vector<double> state;  ///< by node; empty if the physics is linear
  double ease = 1;
  double shift = 0;          ///< the derivative of ∂u/∂t by u, in a stage in time
  std::vector<double> rate;  ///< ∂u/∂t by node; or empty, which leaves out the terms that it multiplies
  std::vector<Anchor> anchors;
  // These two change it where it serves as a preconditioner.
  double upwinding = 0;        ///< the weight of `streamline_diffusion`
  double compressibility = 0;  ///< ε in ∇·u + εp/ν
};

}  // namespace hangfem
