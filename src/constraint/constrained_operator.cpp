#include "constraint/constrained_operator.h"

#include <algorithm>

#include "base/error.h"
#include "fem/assembly.h"
#include "fem/lane_kernels.h"

namespace hangfem {
namespace {

Stiffness make_stiffness(const Space& space, const Formula& coefficient) {
  std::optional<Stiffness> stiffness;
  collectively(space.comm(), [&] { stiffness.emplace(space.nodes(), coefficient); });
  return std::move(stiffness).value();
}

// How much of an unknown's shape function is that of a cell's node.
struct Share {
  int unknown = 0;
  int node = 0;
  double weight = 0;
};

void list_shares(const Space& space, std::span<const int> numbers, std::vector<Share>& shares) {
  const SparseRows& ancestors = space.ancestors();
  shares.clear();
  for (int i = 0; i < std::ssize(numbers); ++i) {
    const int row = numbers[i] - space.first_hanging_node();
    if (row < 0) {
      shares.push_back({numbers[i], i, 1});
      continue;
    }
    for (int k = ancestors.starts[row]; k < ancestors.starts[row + 1]; ++k) {
      shares.push_back({space.nodes().interior_count() + ancestors.columns[k], i, ancestors.weights.as<double>()[k]});
    }
  }
  std::sort(shares.begin(), shares.end(), [](const Share& a, const Share& b) { return a.unknown < b.unknown; });
}

}  // namespace

ConstrainedOperator::ConstrainedOperator(const Space& space, const Formula& coefficient)
    : space_(&space), stiffness_(make_stiffness(space, coefficient)) {}

template <class Real>
void ConstrainedOperator::apply(const Real* x, const Update<Real>& update) const {
  const int interior = space_->nodes().interior_count();
  const std::size_t count = space_->nodes().skeleton_count();
  Real* values = skeletons_.get<Real>(2 * count);
  Real* sums = values + count;
  space_->expand(x, values);
  std::fill_n(sums, count, Real{0});
  stiffness_.apply(x, values, update, sums);
  space_->reduce(sums);
  lane_kernels<Real>().update(sums, space_->size() - interior, update, interior);
}

template void ConstrainedOperator::apply(const float*, const Update<float>&) const;
template void ConstrainedOperator::apply(const double*, const Update<double>&) const;

const std::vector<double>& ConstrainedOperator::diagonal() const {
  if (!diagonal_) diagonal_ = compute_diagonal();
  return *diagonal_;
}

std::vector<double> ConstrainedOperator::compute_diagonal() const {
  std::vector<double> result = stiffness_.diagonal();
  // Where a cell has hanging nodes, an unknown's function is a sum over several nodes. Add the terms that A's own
  // diagonal lacks.
  std::vector<Share> shares;
  const int first_hanging = space_->first_hanging_node();
  stiffness_.for_each_cell_matrix(first_hanging, [&](std::span<const int> numbers, std::span<const double> matrix) {
    list_shares(*space_, numbers, shares);
    for (auto first = shares.begin(), last = first; first != shares.end(); first = last) {
      last = std::find_if(first, shares.end(), [&](const Share& share) { return share.unknown != first->unknown; });
      for (const Share& a : std::span(first, last)) {
        for (const Share& b : std::span(first, last)) {
          if (numbers[a.node] < first_hanging && numbers[b.node] < first_hanging) continue;
          result[a.unknown] += a.weight * b.weight * matrix[a.node * numbers.size() + b.node];
        }
      }
    }
  });
  space_->add_ghosts_to_owners(result.data() + space_->nodes().interior_count());
  result.resize(space_->size());
  return result;
}

OwnedMat ConstrainedOperator::shell() const {
  const auto multiply = [this](const double* x, double* y) { apply<double>(x, {.y = y}); };
  const auto copy_diagonal = [this](double* entries) { std::copy(diagonal().begin(), diagonal().end(), entries); };
  OwnedMat matrix = make_shell(space_->comm(), space_->size(), space_->size(),
                               {.multiply = multiply, .multiply_transposed = multiply, .diagonal = copy_diagonal});
  check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  return matrix;
}

OwnedMat ConstrainedOperator::assembled() const {
  OwnedMat matrix = triple_product(assemble(stiffness_), space_->expansion_matrix());
  check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  return matrix;
}

}  // namespace hangfem
