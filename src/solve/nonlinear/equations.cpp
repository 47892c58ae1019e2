#include "solve/nonlinear/equations.h"

#include <algorithm>
#include "base/error.h"
#include "constraint/operator.h"
#include "fem/operator/loads.h"
#include "fem/operator/mixed_terms.h"
#include "solve/functions.h"
#include "solve/nonlinear/openings.h"

namespace hangfem {
namespace {

// −Δ of each component.
class Laplace : public Physics {
 public:
  explicit Laplace(int count) {
    is_linear = is_definite = true;
    equations.resize(count);
  }
  void terms(const Site& /*site*/, const PointState& u, PointTerms& terms) const override {
    for (int c = 0; c < components(); ++c) terms[c] = {u[c].gradient};
  }
};

// Adds the harmonic function with the Dirichlet values of `jump`, which is by node.
void add_harmonic_extension(const FunctionSpace& space, const std::vector<double>& jump, Vec x) {
  constexpr double tolerance = 1e-6;
  const Laplace physics(space.components());
  const Operator laplacian(space, physics);
  const OwnedMat matrix = laplacian.assembled();
  const OwnedVec correction = space.reduce(laplacian.stiffness().multiply(jump));
  OwnedKSP solver;
  check(KSPCreate(space.comm(), solver.out()));
  check(KSPSetOperators(solver, matrix, matrix));
  check(KSPSetType(solver, KSPCG));
  check(PCSetType(pc_of(solver), PCJACOBI));
  check(KSPSetTolerances(solver, tolerance, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  check(KSPSolve(solver, correction, correction));
  check(VecAXPY(x, -1, correction));
}

}  // namespace

Equations::Equations(const Physics& physics, const FunctionSpace& space)
    : physics_(&physics), space_(&space), pressure_null_space_(space) {
  load_data();
}

void Equations::enter(const TimeStage& stage, bool is_finest) {
  stage_ = is_finest ? &stage : nullptr;
  shift_ = stage.shift;
  if (physics_->has_timed_data()) load_data();
}

void Equations::load_data() {
  const Physics& physics = *physics_;
  const FunctionSpace& space = *space_;
  lifting_.assign(space.value_count(), 0);
  data_ = lifting_;
  for (int field = 0; field < space.field_count(); ++field) {
    if (space.field(field).is_multiplier) continue;
    const DofMap& dofs = space.dofs(field);
    const int first = space.first_component(field);
    const std::span<const Equation> own = std::span(physics.equations).subspan(first, dofs.components());
    std::ranges::copy(dofs.lifting(own), space.component(lifting_, first).begin());
    collectively(space.comm(), [&] {
      for (int c = first; const Equation& equation : own)
        add_load(dofs.nodes(), equation.source, space.component(data_, c++));
    });
  }
  for (double& load : data_) load = -load;
  if (physics.multiplier) blocked_opening_ = restore_flow_rates(physics, space, lifting_);
}

OwnedVec Equations::start() const {
  std::vector<double> u = start_values(*physics_, *space_);
  OwnedVec x = space_->unknowns_of(u);
  if (physics_->homotopy) return x;
  // Or the start would jump to the Dirichlet data within one cell, too steeply for Newton's method.
  std::ranges::transform(function(x), u, u.begin(), std::minus());
  add_harmonic_extension(*space_, u, x);
  return x;
}

std::vector<double> Equations::function(Vec x) const {
  std::vector<double> u = space_->at_nodes(x);
  std::ranges::transform(u, lifting_, u.begin(), std::plus());
  return u;
}

std::vector<double> Equations::residual_in_cells(std::span<const double> u, double ease) const {
  std::vector<double> result = data_;
  const std::vector<double> rate = stage_ != nullptr ? stage_->rate(u) : std::vector<double>();
  if (stage_ != nullptr) std::ranges::transform(result, stage_->load, result.begin(), std::minus());
  collectively(space_->comm(), [&] {
    if (space_->field_count() == 1) return add_terms(space_->nodes(), *physics_, u, ease, result, rate);
    for (const MixedBatch& batch : space_->batches()) add_terms(batch, *physics_, u, ease, result, rate);
  });
  return result;
}

std::vector<double> Equations::residual_by_node(std::span<const double> u, double ease) const {
  std::vector<double> by_node = residual_in_cells(u, ease);
  for (int c = 0; c < space_->components(); ++c) {
    const std::vector<FacetFormula>& loads = physics_->equations[c].loads;
    if (loads.empty() && physics_->robin.empty()) continue;
    const std::span<double> own = space_->component(by_node, c);
    std::vector<double> inflow(own.size());
    collectively(space_->comm(), [&] {
      add_face_terms(space_->dofs(space_->field_of_component(c)).nodes(), loads, physics_->robin,
                     space_->component(u, c), inflow);
    });
    std::ranges::transform(own, inflow, own.begin(), std::minus());
  }
  return by_node;
}

void Equations::residual(Vec x, double ease, Vec result) const {
  space_->reduce(residual_by_node(function(x), ease), result);
  pressure_null_space_.balance(result);
}

Form Equations::form(std::vector<double> u, double ease) const {
  Form result(*physics_);
  if (stage_ != nullptr) result.rate = stage_->rate(u);
  result.shift = shift_;
  result.state = std::move(u);
  result.ease = ease;
  return result;
}

}  // namespace hangfem
