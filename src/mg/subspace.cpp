#include "mg/subspace.h"

#include <cmath>

#include "base/communication.h"

namespace hangfem {
namespace {

constexpr int power_steps = 15;

OwnedMat rows_of(Mat matrix, const Unknowns& unknowns) {
  PetscInt own = 0;
  check(MatGetLocalSize(matrix, &own, nullptr));
  return product_of(selection_matrix(comm_of(matrix), unknowns, own), matrix);
}

OwnedMat block_of(Mat matrix, IS set) {
  Mat* blocks = nullptr;
  OwnedMat block;
  check(MatCreateSubMatrices(matrix, 1, &set, &set, MAT_INITIAL_MATRIX, &blocks));
  const PetscErrorCode code = MatDuplicate(blocks[0], MAT_COPY_VALUES, block.out());
  check(MatDestroySubMatrices(1, &blocks));
  check(code);
  return block;
}

bool known_symmetric(Mat matrix) {
  PetscBool known = PETSC_FALSE;
  PetscBool symmetric = PETSC_FALSE;
  check(MatIsSymmetricKnown(matrix, &known, &symmetric));
  return known == PETSC_TRUE && symmetric == PETSC_TRUE;
}

bool known_definite(Mat matrix) {
  PetscBool known = PETSC_FALSE;
  PetscBool definite = PETSC_FALSE;
  check(MatIsSPDKnown(matrix, &known, &definite));
  return known == PETSC_TRUE && definite == PETSC_TRUE;
}

void choose_method(PC pc, Relaxation relaxation, Mat matrix) {
  const bool definite = known_definite(matrix);
  switch (relaxation) {
    case Relaxation::identity:
      return check(PCSetType(pc, PCNONE));
    case Relaxation::jacobi:
      return check(PCSetType(pc, PCJACOBI));
    case Relaxation::ilu:
      check(PCSetType(pc, PCILU));
      break;
    case Relaxation::exact:
      check(PCSetType(pc, definite && known_symmetric(matrix) ? PCCHOLESKY : PCLU));
      check(PCFactorSetMatOrderingType(pc, MATORDERINGND));
      break;
  }
  // ILU(0) of a definite matrix can meet a pivot that is not positive. Only then is the diagonal raised.
  check(PCFactorSetShiftType(pc, definite ? MAT_SHIFT_POSITIVE_DEFINITE : MAT_SHIFT_INBLOCKS));
  if (definite) check(PCFactorSetZeroPivot(pc, 0));
}

}  // namespace

Subspace::Subspace(Mat matrix, const Unknowns& unknowns, Relaxation relaxation)
    : matrix_(shared(matrix)), size_(global_sum(comm_of(matrix), std::int64_t{std::ssize(unknowns)})) {
  if (size_ == 0) return;
  Owned<IS, ISDestroy> set;
  const auto count = static_cast<PetscInt>(unknowns.size());
  check(ISCreateGeneral(PETSC_COMM_SELF, count, unknowns.data(), PETSC_COPY_VALUES, set.out()));
  const OwnedMat block = block_of(matrix, set);
  if (2 * size_ < global_rows(matrix)) rows_ = rows_of(matrix, unknowns);
  OwnedVec whole;
  check(MatCreateVecs(rows_ != nullptr ? rows_ : matrix, whole.out(), product_.out()));
  check(MatCreateVecs(block, update_.out(), residual_.out()));
  check(VecScatterCreate(whole, set, residual_, nullptr, selection_.out()));

  check(PCCreate(PETSC_COMM_SELF, relaxation_.out()));
  check(PCSetOperators(relaxation_, block, block));
  check(PCSetOptionsPrefix(relaxation_, "subspace_"));
  choose_method(relaxation_, relaxation, matrix);
  check(PCSetFromOptions(relaxation_));
  if (global_rows(block) == 0) check(PCSetType(relaxation_, PCNONE));
  check(PCSetUp(relaxation_));
}

std::string Subspace::method() const {
  PCType type = PCNONE;
  if (size_ > 0) check(PCGetType(relaxation_, &type));
  return type;
}

void Subspace::gather(Vec whole, Vec part) const {
  check(VecScatterBegin(selection_, whole, part, INSERT_VALUES, SCATTER_FORWARD));
  check(VecScatterEnd(selection_, whole, part, INSERT_VALUES, SCATTER_FORWARD));
}

void Subspace::find_residual(Vec b, Vec x) {
  if (rows_ == nullptr) {
    check(MatResidual(matrix_, b, x, product_));
    return gather(product_, residual_);
  }
  gather(b, residual_);
  check(MatMult(rows_, x, product_));
  check(VecGetLocalVectorRead(product_, update_));
  check(VecAXPY(residual_, -1, update_));
  check(VecRestoreLocalVectorRead(product_, update_));
}

void Subspace::add_update(Vec x, double weight) {
  check(VecScale(update_, weight));
  check(VecScatterBegin(selection_, update_, x, ADD_VALUES, SCATTER_REVERSE));
  check(VecScatterEnd(selection_, update_, x, ADD_VALUES, SCATTER_REVERSE));
}

void Subspace::sweep(Vec b, Vec x, double omega, bool x_is_zero) {
  if (size_ == 0) return;
  if (x_is_zero) {
    gather(b, residual_);
  } else {
    find_residual(b, x);
  }
  check(PCApply(relaxation_, residual_, update_));
  add_update(x, omega);
}

double Subspace::largest_eigenvalue(Vec noise) {
  if (size_ == 0) return 1;
  OwnedVec zero;
  OwnedVec x;
  check(MatCreateVecs(matrix_, x.out(), zero.out()));
  // The power method on r ↦ A M⁻¹r, in the norm of M⁻¹. Scaled by √D, the start has as much of each eigenvector
  // wherever that lies.
  check(MatGetDiagonal(matrix_, x));
  check(VecSqrtAbs(x));
  check(VecPointwiseMult(x, x, noise));
  gather(x, residual_);
  for (int step = 0;; ++step) {
    check(PCApply(relaxation_, residual_, update_));
    const double length = std::sqrt(std::abs(global_sum(comm_of(matrix_), dot(residual_, update_))));
    if (step == power_steps || length == 0) return length;
    check(VecZeroEntries(x));
    add_update(x, 1 / length);
    find_residual(zero, x);
  }
}

}  // namespace hangfem
