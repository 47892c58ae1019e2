#include "constraint/operator.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/thresholds.h"
#include "constraint/cell_assembly.h"
#include "constraint/galerkin.h"
#include "fem/kernels/lane_kernels.h"
#include "fem/operator/assembly.h"

namespace hangfem {
namespace {

// How much of an unknown's shape function is that of a cell's node.
struct Share {
  int unknown = 0;
  int node = 0;
  double weight = 0;
  bool hangs = false;
};

void list_shares(const DofMap& space, std::span<const int> numbers, std::vector<Share>& shares) {
  shares.clear();
  for (int i = 0; i < std::ssize(numbers); ++i) {
    const int row = numbers[i] - space.first_hanging_node();
    if (row < 0) {
      shares.push_back({numbers[i], i, 1, false});
      continue;
    }
    for_each_entry(space.ancestors(), row, [&](int ancestor, double weight) {
      shares.push_back({space.nodes().interior_count() + ancestor, i, weight, true});
    });
  }
  std::sort(shares.begin(), shares.end(), [](const Share& a, const Share& b) { return a.unknown < b.unknown; });
}

// Where a cell has hanging nodes, an unknown's function is a sum over several nodes. Adds the terms that A's own
// diagonal lacks.
void add_cross_terms(std::span<const Share> shares, const double* matrix, std::size_t stride,
                     std::span<double> diagonal) {
  for (auto first = shares.begin(), last = first; first != shares.end(); first = last) {
    last = std::find_if(first, shares.end(), [&](const Share& share) { return share.unknown != first->unknown; });
    for (const Share& a : std::span(first, last)) {
      for (const Share& b : std::span(first, last)) {
        if (a.hangs || b.hangs) diagonal[a.unknown] += a.weight * b.weight * matrix[a.node * stride + b.node];
      }
    }
  }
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
    return;
  }
  const LogScope scope("RegionSample");
  collectively(space_->comm(), [&] { stiffness_.emplace(dofs().nodes(), form, std::move(blocks), std::move(robin)); });
  if (!dofs().holds_entries()) return;
  const std::vector<double>& entries = diagonal();
  for (const int entry : dofs().held_entries()) held_.emplace_back(entry, entries[entry]);
}

double Operator::peclet() const {
  double greatest = 0;
  for (const MaterialRange& range : stiffness().ranges()) greatest = std::max(greatest, range.peclet);
  return global_max(space_->comm(), greatest);
}

bool Operator::is_rough() const {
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

// The kernels take one component after the other.
template <class Real>
void Operator::apply_to_components(const Real* x, const Update<Real>& update) const {
  const Nodes& nodes = dofs().nodes();
  const int components = dofs().components();
  const int interior = nodes.interior_count();
  Real* values = work_.get<Real>(2 * nodes.value_count());
  Real* product = values + nodes.value_count();
  for (int c = 0, first = 0; c < components; ++c, first += nodes.count()) {
    take_component(x, components, c, dofs().owned_nodes(), values + first);
    dofs().expand(values + first, values + first + interior, c);
    std::fill_n(product + first + interior, nodes.skeleton_count(), Real{0});
  }
  stiffness().apply<Real>(values, values + interior, {.y = product}, product + interior);
  for (int c = 0, first = 0; c < components; ++c, first += nodes.count()) {
    dofs().reduce(product + first + interior, c);
    put_component(product + first, components, c, dofs().owned_nodes(), values);
  }
  for (const auto& [entry, diagonal] : held_) values[entry] = static_cast<Real>(diagonal * x[entry]);
  lane_kernels<Real>().update(values, dofs().size(), update, 0);
}

template <class Real>
void Operator::apply(const Real* x, const Update<Real>& update, const std::function<void(Real*)>& add) const {
  const LogScope scope("RegionApply");
  if (dofs().components() > 1) return apply_to_components(x, update);
  const int interior = dofs().nodes().interior_count();
  const std::size_t count = dofs().nodes().skeleton_count();
  Real* values = work_.get<Real>(2 * count);
  Real* sums = values + count;
  dofs().expand(x, values, 0);
  std::fill_n(sums, count, Real{0});
  stiffness().apply(x, values, update, sums);
  dofs().reduce(sums, 0);
  if (add) add(sums);
  lane_kernels<Real>().update(sums, dofs().size() - interior, update, interior);
}

template void Operator::apply(const float*, const Update<float>&, const std::function<void(float*)>&) const;
template void Operator::apply(const double*, const Update<double>&, const std::function<void(double*)>&) const;

const std::vector<double>& Operator::diagonal() const {
  if (!diagonal_) diagonal_ = compute_diagonal();
  return *diagonal_;
}

std::vector<double> Operator::compute_diagonal() const {
  const LogScope scope("RegionDiagonal");
  std::vector<double> by_node = stiffness().diagonal();
  const Nodes& nodes = dofs().nodes();
  const int components = dofs().components();
  std::vector<Share> shares;
  stiffness().for_each_matrix(dofs().first_hanging_node(),
                              [&](std::span<const int> numbers, std::span<const double> matrix) {
                                list_shares(dofs(), numbers, shares);
                                const std::size_t stride = components * numbers.size();
                                for (int c = 0; c < components; ++c) {
                                  add_cross_terms(shares, &matrix[c * numbers.size() * (stride + 1)], stride,
                                                  nodes.component(std::span(by_node), c));
                                }
                              });
  std::vector<double> result(components > 1 ? dofs().size() : 0);
  for (int c = 0; c < components; ++c) {
    double* own = nodes.component(std::span(by_node), c).data();
    dofs().add_ghosts_to_owners(own + nodes.interior_count());
    if (components > 1) put_component(own, components, c, dofs().owned_nodes(), result.data());
  }
  if (components == 1) result = std::move(by_node);
  result.resize(dofs().size());
  return result;
}

OwnedMat Operator::assembled() const {
  if (form_) {
    OwnedMat matrix = make_matrix(*space_);
    assemble_into(matrix);
    return matrix;
  }
  const LogScope scope("RegionAssemble");
  OwnedMat matrix = triple_product(assemble(stiffness()), dofs().expansion_matrix());
  if (dofs().holds_entries()) {
    const OwnedVec held = space_->vector();
    for (const auto& [entry, value] : held_) Writing{held}[entry] = value;
    check(MatDiagonalSet(matrix, held, ADD_VALUES));
  }
  if (physics_->is_definite) check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  if (physics_->law == Law::elasticity) attach_rigid_motions(matrix, *space_);
  return matrix;
}

void Operator::assemble_into(Mat matrix) const {
  form_ ? assemble(*space_, *form_, matrix) : check(MatCopy(assembled(), matrix, SUBSET_NONZERO_PATTERN));
}

void fill_held_rows(Mat matrix, const FunctionSpace& space) {
  if (!space.dofs().holds_entries()) return;
  const OwnedVec diagonal = diagonal_of(matrix);
  double largest = 0;
  check(VecMax(diagonal, nullptr, &largest));
  for (const int entry : space.dofs().held_entries()) Writing{diagonal}[entry] = largest > 0 ? largest : 1;
  check(MatDiagonalSet(matrix, diagonal, INSERT_VALUES));
}

void attach_rigid_motions(Mat matrix, const FunctionSpace& space) {
  const int components = space.components();
  if (space.counts().unknowns < components * components) return;
  std::vector<double> positions(space.value_count());
  space.nodes().for_each_node([&](int number, const Place& place) {
    const Vec3 position = space.mesh().position(place) - space.mesh().position({});
    for (int c = 0; c < components; ++c) space.component(positions, c)[number] = position[c];
  });
  const OwnedVec coordinates = space.unknowns_of(positions);
  check(VecSetBlockSize(coordinates, components));
  Owned<MatNullSpace, MatNullSpaceDestroy> motions;
  check(MatNullSpaceCreateRigidBody(coordinates, motions.out()));
  check(MatSetNearNullSpace(matrix, motions));
}

}  // namespace hangfem
