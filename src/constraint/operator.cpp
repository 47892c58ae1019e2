#include "constraint/operator.h"

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/log.h"
#include "base/thresholds.h"
#include "constraint/galerkin.h"
#include "constraint/mixed_operator.h"
#include "fem/kernels/lane_kernels.h"
#include "fem/operator/mixed_physics.h"

namespace hangfem {
namespace {

// The part of a diagonal matrix in the held directions.
std::vector<Frame> springs_of(const DofMap& dofs, const std::function<double(int entry)>& diagonal) {
  std::vector<Frame> springs;
  for (const DofMap::HeldNode& each : dofs.held()) {
    Frame& spring = springs.emplace_back();
    for (int c = 0; c < dofs.components(); ++c) {
      const Vec3& part = each.hold.projector[c];
      for (int k = 0; k < 3; ++k) spring[k] += diagonal(dofs.entry_of(each) + c) * part[k] * part;
    }
  }
  return springs;
}

void add_springs(const FunctionSpace& space, std::span<const Frame> springs, Mat matrix) {
  if (space.dofs().holds_directions())
    check(MatAXPY(matrix, 1, space.dofs().matrix_at_held(springs, space.size()), SUBSET_NONZERO_PATTERN));
}

}  // namespace

Operator::Operator(const FunctionSpace& space, const Form& form) : space_(&space), physics_(form.physics) {
  sample(form, {}, {});
}

Operator::Operator(const Operator& fine, const Transfer& transfer, const Form& form, bool by_products)
    : space_(&transfer.coarse()), physics_(form.physics) {
  assert(!by_products || physics_->is_definite);
  std::optional<std::vector<Block>> blocks;
  std::optional<FacetMatrices> robin;
  if (by_products) blocks = galerkin_blocks(fine.stiffness(), transfer.prolongation().patches(), dofs().nodes());
  if (std::ranges::any_of(physics_->robin, [](const FacetFormula& alpha) { return !alpha.value.constant(); })) {
    robin = galerkin_facets(fine.stiffness(), dofs().nodes());
  }
  sample(form, std::move(blocks), std::move(robin));
}

void Operator::sample(const Form& form, std::optional<std::vector<Block>> blocks, std::optional<FacetMatrices> robin) {
  if (space_->field_count() > 1) {
    form_ = form;
    // Any stiffness would do. This is about that of viscosity in a cell.
    const double viscosity = dynamic_cast<const MixedPhysics&>(*physics_).diffusivity_of(0);
    const double width = viscosity / space_->field(space_->multiplier().value()).unit;
    const double spring = 4 * viscosity * std::pow(width, space_->mesh().dimension() - 2);
    springs_ = springs_of(dofs(), [&](int /*entry*/) { return spring; });
    return;
  }
  const LogScope scope("RegionSample");
  collectively(space_->comm(), [&] { stiffness_.emplace(dofs().nodes(), form, std::move(blocks), std::move(robin)); });
  if (!dofs().holds_directions()) return;
  const std::vector<double>& entries = diagonal(Diagonal::rough);
  springs_ = springs_of(dofs(), [&](int entry) { return entries[entry]; });
}

const MixedOperator& Operator::mixed() const {
  if (!mixed_) mixed_ = std::make_shared<const MixedOperator>(*space_, form_.value());
  return *mixed_;
}

double Operator::contrast() const {
  const auto [softest, stiffest] = stiffness().coefficient_range();
  return global_max(space_->comm(), stiffest) / -global_max(space_->comm(), -softest);
}

double Operator::peclet() const {
  double greatest = 0;
  for (const MaterialRange& range : stiffness().ranges()) greatest = std::max(greatest, range.peclet);
  return global_max(space_->comm(), greatest);
}

bool Operator::is_rough() const {
  if (physics().coefficient.depends_on_cell() || physics().reaction.depends_on_cell() ||
      physics().capacity.depends_on_cell())
    return true;
  std::vector<double> bounds;
  for (const auto& [stiffness, reaction, peclet] : stiffness().ranges()) {
    bounds.insert(bounds.end(), {-stiffness.lowest, stiffness.highest, -reaction.lowest, reaction.highest});
  }
  MPI_Allreduce(MPI_IN_PLACE, bounds.data(), static_cast<int>(bounds.size()), MPI_DOUBLE, MPI_MAX, dofs().comm());
  for (std::size_t i = 0; i < bounds.size(); i += 2) {
    if (bounds[i + 1] > Thresholds::smooth_contrast * -bounds[i]) return true;
  }
  return false;
}

template <class Value>
void Operator::apply_regions(const RealOf<Value>* x, const Update<RealOf<Value>>& update, Value* values,
                             Value* sums) const {
  const auto run = [&](int phase) { stiffness().apply(dofs().batch_phases()[phase], x, values, update, sums); };
  std::fill_n(sums, dofs().nodes().skeleton_count(), Value{});
  dofs().expand(values, [&] { run(0); });
  run(1);
  if constexpr (std::is_floating_point_v<Value>) {
    stiffness().skeleton_terms().multiply_add(values, sums, 0);
  } else {
    stiffness().skeleton_terms().multiply_add(values, sums);
  }
  dofs().reduce(sums, [&] { run(2); });
  log_flops(2 * stiffness().multiply_adds(std::is_same_v<RealOf<Value>, float>));
}

template <int components, class Real>
void Operator::apply_to_components(const Real* x, const Update<Real>& update,
                                   const std::function<void(Real*)>& add) const {
  const int first = components * dofs().nodes().interior_count();
  const int owned = dofs().owned_nodes() - dofs().nodes().interior_count();
  const std::size_t count = dofs().nodes().skeleton_count();
  auto* values = work_.get<Quad<Real>>(2 * count);
  Quad<Real>* sums = values + count;
  for (int node = 0; node < owned; ++node) {
    for (int c = 0; c < components; ++c) values[node][c] = x[first + components * node + c];
  }
  apply_regions(x, update, values, sums);
  Real* product = work_.get<Real>(components * count);
  for (int node = 0; node < owned; ++node) {
    for (int c = 0; c < components; ++c) product[components * node + c] = sums[node][c];
  }
  dofs().add_at_held(springs_, x, product);
  if (add) add(product);
  lane_kernels<Real>().update(product, components * owned, update, first);
}

template <class Real>
void Operator::apply(const Real* x, const Update<Real>& update, const std::function<void(Real*)>& add) const {
  if (form_) return mixed().apply(x, springs_, update);
  const LogScope scope("RegionApply");
  if (dofs().components() > 1)
    return dofs().components() == 2 ? apply_to_components<2>(x, update, add) : apply_to_components<3>(x, update, add);
  const int interior = dofs().nodes().interior_count();
  const std::size_t count = dofs().nodes().skeleton_count();
  Real* values = work_.get<Real>(2 * count);
  Real* sums = values + count;
  std::copy(x + interior, x + dofs().size(), values);
  apply_regions(x, update, values, sums);
  if (add) add(sums);
  lane_kernels<Real>().update(sums, dofs().size() - interior, update, interior);
}

template void Operator::apply(const float*, const Update<float>&, const std::function<void(float*)>&) const;
template void Operator::apply(const double*, const Update<double>&, const std::function<void(double*)>&) const;

const std::vector<double>& Operator::diagonal(Diagonal kind) const {
  if (dofs().counts().hanging == 0 && !space_->mesh().is_periodic()) kind = Diagonal::exact;  // They are the same.
  std::optional<std::vector<double>>& known = diagonals_[static_cast<int>(kind)];
  if (!known) known = constrained_diagonal(stiffness(), dofs(), kind);
  return *known;
}

OwnedMat Operator::assembled() const {
  if (form_) {
    OwnedMat matrix = make_matrix(*space_);
    assemble_into(matrix);
    return matrix;
  }
  OwnedMat matrix = blocks({});
  if (physics_->law == Law::elasticity) attach_rigid_motions(matrix, *space_);
  return matrix;
}

OwnedMat Operator::blocks(const GroupOf& group_of) const {
  const LogScope scope("RegionAssemble");
  OwnedMat matrix = project(stiffness(), dofs().expansion_matrix(), group_of);
  add_springs(*space_, springs_, matrix);
  if (physics_->is_definite) check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  return matrix;
}

OwnedMat Operator::projected(Mat basis) const {
  const LogScope scope("RegionAssemble");
  OwnedMat matrix = project(stiffness(), product_of(dofs().expansion_matrix(), basis));
  if (dofs().holds_directions()) {
    const OwnedMat springs = triple_product(dofs().matrix_at_held(springs_, dofs().size()), basis);
    check(MatAXPY(matrix, 1, springs, SUBSET_NONZERO_PATTERN));
  }
  if (physics_->is_definite) check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  return matrix;
}

void Operator::assemble_into(Mat matrix) const {
  if (!form_) return check(MatCopy(assembled(), matrix, SUBSET_NONZERO_PATTERN));
  assemble(*space_, *form_, matrix);
  add_springs(*space_, springs_, matrix);
}

void fill_held_rows(Mat matrix, const FunctionSpace& space) {
  if (!space.dofs().holds_directions()) return;
  const OwnedVec diagonal = diagonal_of(matrix);
  double largest = 0;
  check(VecMax(diagonal, nullptr, &largest));
  const Reading entries(diagonal);
  const int components = space.components();
  const auto of_node = [&](int entry) {
    const double* own = entries.data() + entry - entry % components;
    const double stiffest = *std::max_element(own, own + components);
    return stiffest > 1e-12 * largest ? stiffest : largest > 0 ? largest : 1;
  };
  add_springs(space, springs_of(space.dofs(), of_node), matrix);
}

void attach_rigid_motions(Mat matrix, const FunctionSpace& space) {
  const int components = space.components();
  if (space.counts().unknowns < components * components) return;
  const OwnedVec coordinates = space.vector();
  {
    const Writing entries(coordinates);
    space.nodes().for_each_node([&](int number, const Place& place) {
      if (number >= space.dofs().owned_nodes()) return;
      const Vec3 position = space.mesh().position(place) - space.mesh().position({});
      std::copy_n(position.begin(), components, entries.data() + std::ptrdiff_t{components} * number);
    });
  }
  check(VecSetBlockSize(coordinates, components));
  Owned<MatNullSpace, MatNullSpaceDestroy> motions;
  check(MatNullSpaceCreateRigidBody(coordinates, motions.out()));
  check(MatSetNearNullSpace(matrix, motions));
}

}  // namespace hangfem
