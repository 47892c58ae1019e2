#include "mg/transfer/level.h"

#include <algorithm>
#include <numeric>

#include "base/communication.h"
#include "fem/kernels/lane_kernels.h"
#include "mg/coarse/unstructured_part.h"
#include "mg/smoothers/lanczos.h"

namespace hangfem {
namespace {

int size_of(const FunctionSpace& space, const UnstructuredPart* part) {
  return space.size() + (part != nullptr ? part->aggregate_count : 0);
}

// The matrices that pick the entries of the space, and those of the part, from a vector of the level.
std::pair<OwnedMat, OwnedMat> selections(const FunctionSpace& space, const UnstructuredPart& part) {
  const int size = size_of(space, &part);
  std::vector<double> numbers(size);  // global ones, which doubles hold exactly
  std::iota(numbers.begin(), numbers.end(), static_cast<double>(sum_before(space.comm(), size)));
  part.read(numbers.data());
  const Reading own(part.in);
  const std::vector<PetscInt> of_space(numbers.begin(), numbers.begin() + space.size());
  const std::vector<PetscInt> of_part(own.data(), own.data() + part.shared.size() + part.aggregate_count);
  return {selection_matrix(space.comm(), of_space, size), selection_matrix(space.comm(), of_part, size)};
}

// leftᵀ · middle · right
OwnedMat between(Mat left, Mat middle, Mat right) {
  OwnedMat transposed;
  check(MatTranspose(left, MAT_INITIAL_MATRIX, transposed.out()));
  return product_of(transposed, product_of(middle, right));
}

}  // namespace

bool LevelOperator::has_part() const { return part != nullptr && part->matrix != nullptr; }

int LevelOperator::size() const { return size_of(regions->space(), part); }

template <class Real>
void LevelOperator::apply(const Real* x, const Update<Real>& update) const {
  if (!has_part()) return regions->apply(x, update);
  part->read(x);
  check(MatMult(part->matrix, part->in, part->out));
  const Reading product(part->out);
  regions->apply<Real>(x, update, [&](Real* skeleton) { part->shared.add(product.data(), skeleton); });
  const double* first = product.data() + part->shared.size();
  const std::vector<Real> of_aggregates(first, first + part->aggregate_count);
  lane_kernels<Real>().update(of_aggregates.data(), part->aggregate_count, update, regions->space().size());
}

template <class Real>
void LevelOperator::copy_diagonal(Real* diagonal) const {
  std::fill(std::ranges::copy(regions->diagonal_for<Real>(), diagonal).out, diagonal + size(), Real{0});
  if (!has_part()) return;
  check(MatGetDiagonal(part->matrix, part->out));
  part->add_to(diagonal);
}

// The matrices and the diagonals of the two sides add up, so the greater of their eigenvalues is a bound.
template <class Real>
double LevelOperator::largest_eigenvalue() const {
  return std::max(hangfem::largest_eigenvalue<Real>(*regions), has_part() ? part->largest : 0);
}

OwnedMat LevelOperator::shell() const {
  const auto multiply = [*this](const double* x, double* y) { apply<double>(x, {.y = y}); };
  const auto diagonal = [*this](double* entries) { copy_diagonal(entries); };
  const bool definite = regions->physics().is_definite;
  OwnedMat matrix = make_shell(regions->space().comm(), size(), size(),
                               {.multiply = multiply,
                                .multiply_transposed = definite ? std::function(multiply) : nullptr,
                                .diagonal = regions->space().field_count() == 1 ? std::function(diagonal) : nullptr});
  if (definite) check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  return matrix;
}

OwnedMat LevelOperator::assembled() const {
  if (!has_part()) return regions->assembled();
  const auto [of_space, of_part] = selections(regions->space(), *part);
  OwnedMat sum = triple_product(regions->assembled(), of_space);
  check(MatAXPY(sum, 1, triple_product(part->matrix, of_part), DIFFERENT_NONZERO_PATTERN));
  check(MatSetOption(sum, MAT_SPD, PETSC_TRUE));
  return sum;
}

template <class Real>
void LevelTransfer::prolong_add(const Real* coarse, Real* fine) const {
  regions->prolong_add(coarse, fine);
  if (fine_part == nullptr) return;
  coarse_part->read(coarse);
  check(MatMult(fine_part->prolongation, coarse_part->in, fine_part->out));
  fine_part->add_to(fine);
}

template <class Real>
void LevelTransfer::restrict_to(const Real* fine, Real* coarse) const {
  regions->restrict_to(fine, coarse);
  if (fine_part == nullptr) return;
  std::fill_n(coarse + regions->coarse().size(), coarse_part->aggregate_count, Real{0});
  fine_part->read(fine);
  check(MatMultTranspose(fine_part->prolongation, fine_part->in, coarse_part->out));
  coarse_part->add_to(coarse);
}

OwnedMat LevelTransfer::assembled() const {
  if (fine_part == nullptr) return regions->matrix();
  const auto [fine_space, fine_aggregates] = selections(regions->fine(), *fine_part);
  const auto [coarse_space, coarse_aggregates] = selections(regions->coarse(), *coarse_part);
  OwnedMat sum = between(fine_space, regions->matrix(), coarse_space);
  check(
      MatAXPY(sum, 1, between(fine_aggregates, fine_part->prolongation, coarse_aggregates), DIFFERENT_NONZERO_PATTERN));
  return sum;
}

OwnedMat LevelTransfer::shell() const {
  const int rows = size_of(regions->fine(), fine_part);
  const auto multiply = [*this, rows](const double* x, double* y) {
    std::fill_n(y, rows, 0.0);
    prolong_add(x, y);
  };
  return make_shell(regions->fine().comm(), rows, size_of(regions->coarse(), coarse_part),
                    {.multiply = multiply,
                     .multiply_add = [*this](const double* x, double* y) { prolong_add(x, y); },
                     .multiply_transposed = [*this](const double* x, double* y) { restrict_to(x, y); }});
}

template void LevelOperator::apply(const float*, const Update<float>&) const;
template void LevelOperator::apply(const double*, const Update<double>&) const;
template void LevelOperator::copy_diagonal(float*) const;
template void LevelOperator::copy_diagonal(double*) const;
template double LevelOperator::largest_eigenvalue<float>() const;
template double LevelOperator::largest_eigenvalue<double>() const;
template void LevelTransfer::prolong_add(const float*, float*) const;
template void LevelTransfer::prolong_add(const double*, double*) const;
template void LevelTransfer::restrict_to(const float*, float*) const;
template void LevelTransfer::restrict_to(const double*, double*) const;

}  // namespace hangfem
