#include "constraint/constrained_operator.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/thresholds.h"
#include "constraint/galerkin.h"
#include "fem/kernels/lane_kernels.h"
#include "fem/operator/assembly.h"

namespace hangfem {
namespace {

Stiffness make_stiffness(const Space& space, const Form& form, std::optional<std::vector<Block>> blocks = std::nullopt,
                         std::optional<FacetMatrices> robin = std::nullopt) {
  const LogScope scope("RegionSample");
  std::optional<Stiffness> stiffness;
  collectively(space.comm(), [&] { stiffness.emplace(space.nodes(), form, std::move(blocks), std::move(robin)); });
  return std::move(stiffness).value();
}

Stiffness coarsened(const Stiffness& fine, const Prolongation& prolongation, const Form& form, bool by_products) {
  const Nodes& nodes = prolongation.coarse().nodes();
  std::optional<std::vector<Block>> blocks;
  std::optional<FacetMatrices> robin;
  if (by_products) blocks = galerkin_blocks(fine, prolongation.patches(), nodes);
  if (std::ranges::any_of(form.robin, [](const FacetFormula& alpha) { return !alpha.value.constant(); })) {
    robin = galerkin_facets(fine, nodes);
  }
  return make_stiffness(prolongation.coarse(), form, std::move(blocks), std::move(robin));
}

// How much of an unknown's shape function is that of a cell's node.
struct Share {
  int unknown = 0;
  int node = 0;
  double weight = 0;
  bool hangs = false;
};

void list_shares(const Space& space, std::span<const int> numbers, std::vector<Share>& shares) {
  const SparseRows& ancestors = space.ancestors();
  shares.clear();
  for (int i = 0; i < std::ssize(numbers); ++i) {
    const int row = numbers[i] - space.first_hanging_node();
    if (row < 0) {
      shares.push_back({numbers[i], i, 1, false});
      continue;
    }
    for (int k = ancestors.starts[row]; k < ancestors.starts[row + 1]; ++k) {
      shares.push_back(
          {space.nodes().interior_count() + ancestors.columns[k], i, ancestors.weights.as<double>()[k], true});
    }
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

ConstrainedOperator::ConstrainedOperator(const Space& space, const Form& form)
    : space_(&space), stiffness_(make_stiffness(space, form)) {}

ConstrainedOperator::ConstrainedOperator(const ConstrainedOperator& fine, const Prolongation& prolongation,
                                         const Form& form, bool by_products)
    : space_(&prolongation.coarse()), stiffness_(coarsened(fine.stiffness_, prolongation, form, by_products)) {}

bool ConstrainedOperator::is_rough() const {
  std::vector<double> bounds;
  for (const auto& [stiffness, reaction] : stiffness_.ranges()) {
    bounds.insert(bounds.end(), {-stiffness.lowest, stiffness.highest, -reaction.lowest, reaction.highest});
  }
  MPI_Allreduce(MPI_IN_PLACE, bounds.data(), static_cast<int>(bounds.size()), MPI_DOUBLE, MPI_MAX, space_->comm());
  for (std::size_t i = 0; i < bounds.size(); i += 2) {
    if (bounds[i + 1] > Thresholds::smooth_contrast * -bounds[i]) return true;
  }
  return false;
}

// The kernels take one component after the other.
template <class Real>
void ConstrainedOperator::apply_to_components(const Real* x, const Update<Real>& update) const {
  const Nodes& nodes = space_->nodes();
  const int components = space_->components();
  const int interior = nodes.interior_count();
  Real* values = work_.get<Real>(2 * nodes.value_count());
  Real* product = values + nodes.value_count();
  for (int c = 0, first = 0; c < components; ++c, first += nodes.count()) {
    take_component(x, components, c, space_->owned_nodes(), values + first);
    space_->expand(values + first, values + first + interior);
    std::fill_n(product + first + interior, nodes.skeleton_count(), Real{0});
  }
  stiffness_.apply<Real>(values, values + interior, {.y = product}, product + interior);
  for (int c = 0, first = 0; c < components; ++c, first += nodes.count()) {
    space_->reduce(product + first + interior);
    put_component(product + first, components, c, space_->owned_nodes(), values);
  }
  lane_kernels<Real>().update(values, space_->size(), update, 0);
}

template <class Real>
void ConstrainedOperator::apply(const Real* x, const Update<Real>& update,
                                const std::function<void(Real*)>& add) const {
  const LogScope scope("RegionApply");
  if (space_->components() > 1) return apply_to_components(x, update);
  const int interior = space_->nodes().interior_count();
  const std::size_t count = space_->nodes().skeleton_count();
  Real* values = work_.get<Real>(2 * count);
  Real* sums = values + count;
  space_->expand(x, values);
  std::fill_n(sums, count, Real{0});
  stiffness_.apply(x, values, update, sums);
  space_->reduce(sums);
  if (add) add(sums);
  lane_kernels<Real>().update(sums, space_->size() - interior, update, interior);
}

template void ConstrainedOperator::apply(const float*, const Update<float>&, const std::function<void(float*)>&) const;
template void ConstrainedOperator::apply(const double*, const Update<double>&,
                                         const std::function<void(double*)>&) const;

const std::vector<double>& ConstrainedOperator::diagonal() const {
  if (!diagonal_) diagonal_ = compute_diagonal();
  return *diagonal_;
}

std::vector<double> ConstrainedOperator::compute_diagonal() const {
  const LogScope scope("RegionDiagonal");
  std::vector<double> by_node = stiffness_.diagonal();
  const Nodes& nodes = space_->nodes();
  const int components = space_->components();
  std::vector<Share> shares;
  stiffness_.for_each_matrix(space_->first_hanging_node(),
                             [&](std::span<const int> numbers, std::span<const double> matrix) {
                               list_shares(*space_, numbers, shares);
                               const std::size_t stride = components * numbers.size();
                               for (int c = 0; c < components; ++c) {
                                 add_cross_terms(shares, &matrix[c * numbers.size() * (stride + 1)], stride,
                                                 nodes.component(std::span(by_node), c));
                               }
                             });
  std::vector<double> result(components > 1 ? space_->size() : 0);
  for (int c = 0; c < components; ++c) {
    double* own = nodes.component(std::span(by_node), c).data();
    space_->add_ghosts_to_owners(own + nodes.interior_count());
    if (components > 1) put_component(own, components, c, space_->owned_nodes(), result.data());
  }
  if (components == 1) result = std::move(by_node);
  result.resize(space_->size());
  return result;
}

OwnedMat ConstrainedOperator::assembled() const {
  const LogScope scope("RegionAssemble");
  OwnedMat matrix = triple_product(assemble(stiffness_), space_->expansion_matrix());
  check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  attach_rigid_motions(matrix, *space_);
  return matrix;
}

void attach_rigid_motions(Mat matrix, const Space& space) {
  const int components = space.components();
  if (components == 1 || space.counts().unknowns < components * components) return;
  std::vector<double> positions(space.nodes().value_count());
  space.nodes().for_each_node([&](int number, const Place& place) {
    const Vec3 position = space.nodes().mesh().position(place) - space.nodes().mesh().position({});
    for (int c = 0; c < components; ++c) space.nodes().component(std::span(positions), c)[number] = position[c];
  });
  const OwnedVec coordinates = space.unknowns_of(positions);
  check(VecSetBlockSize(coordinates, components));
  Owned<MatNullSpace, MatNullSpaceDestroy> motions;
  check(MatNullSpaceCreateRigidBody(coordinates, motions.out()));
  check(MatSetNearNullSpace(matrix, motions));
}

}  // namespace hangfem
