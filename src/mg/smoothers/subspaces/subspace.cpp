#include "mg/smoothers/subspaces/subspace.h"

#include <cmath>
#include <numeric>

#include "base/communication.h"
#include "mg/krylov.h"
#include "mg/smoothers/subspaces/vanka.h"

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

// Σⱼ Aᵢⱼ² / |Aⱼⱼ| for each row i whose own diagonal entry is zero, as a pressure's is, and 0 for the others.
OwnedVec row_compliances(Mat matrix, Vec diagonal) {
  const OwnedVec scales = copy_of(diagonal);
  check(VecSqrtAbs(scales));
  check(VecReciprocal(scales));  // keeps zeros
  OwnedMat scaled;
  check(MatDuplicate(matrix, MAT_COPY_VALUES, scaled.out()));
  check(MatDiagonalScale(scaled, nullptr, scales));
  OwnedVec result = copy_of(diagonal);
  const Writing entries(result);
  for_each_row(scaled, [&](int row, std::span<const PetscInt> /*columns*/, std::span<const double> values) {
    entries[row] = entries[row] != 0 ? 0 : std::transform_reduce(values.begin(), values.end(), values.begin(), 0.0);
  });
  return result;
}

// Null unless the matrix is that of a saddle point.
OwnedVec compliance_of_constraints(Mat matrix) {
  const OwnedVec diagonal = diagonal_of(matrix);
  const OwnedVec magnitudes = copy_of(diagonal);
  double least = 0;
  check(VecAbs(magnitudes));
  check(VecMin(magnitudes, nullptr, &least));
  return least > 0 ? OwnedVec() : row_compliances(matrix, diagonal);
}

// The velocities that a pressure pushes outside a block give way as their diagonal entries say. Otherwise a block that
// encloses its fluid would be singular. A trace of compressibility serves where there are none.
void let_outside_give_way(Mat block, Vec whole_compliance) {
  constexpr double compressibility = 1e-10;
  const OwnedVec shift = row_compliances(block, diagonal_of(block));
  check(VecAXPY(shift, -1 - compressibility, whole_compliance));
  check(MatDiagonalSet(block, shift, ADD_VALUES));
}

void choose_method(PC pc, Relaxation relaxation, Mat matrix, bool is_saddle_point) {
  const bool definite = known_definite(matrix);
  switch (relaxation) {
    case Relaxation::identity:
      return check(PCSetType(pc, PCNONE));
    case Relaxation::vanka:
      return;
    case Relaxation::jacobi:
      return check(PCSetType(pc, PCJACOBI));
    case Relaxation::ilu:
      check(PCSetType(pc, PCILU));
      break;
    case Relaxation::exact:
      check(PCSetType(pc, definite && known_symmetric(matrix) ? PCCHOLESKY : PCLU));
      // In the order of nested dissection a pressure could come before its velocities, and have no pivot.
      check(is_saddle_point ? PCFactorSetMatSolverType(pc, MATSOLVERMUMPS)
                            : PCFactorSetMatOrderingType(pc, MATORDERINGND));
      if (is_saddle_point) leave_mumps_room("-subspace_");
      break;
  }
  // ILU(0) of a definite matrix can meet a pivot that is not positive. Only then is the diagonal raised.
  check(PCFactorSetShiftType(pc, definite ? MAT_SHIFT_POSITIVE_DEFINITE : MAT_SHIFT_INBLOCKS));
  if (definite) check(PCFactorSetZeroPivot(pc, 0));
}

}  // namespace

Subspace::Subspace(Mat matrix, Unknowns unknowns, Relaxation relaxation, const FunctionSpace* space,
                   const std::string& prefix)
    : matrix_(shared(matrix)),
      unknowns_(std::move(unknowns)),
      kind_(relaxation),
      prefix_(prefix + "subspace_"),
      size_(global_sum(comm_of(matrix), std::int64_t{std::ssize(unknowns_)})) {
  if (size_ == 0 || kind_ != Relaxation::vanka) return;
  check(MatCreateVecs(matrix, update_.out(), residual_.out()));
  check(PCCreate(comm_of(matrix), relaxation_.out()));
  check(PCSetOperators(relaxation_, matrix, matrix));
  use_vanka(relaxation_, *space, &unknowns_);
}

void Subspace::set_up() {
  if (size_ == 0 || std::exchange(is_set_up_, true) || kind_ == Relaxation::vanka) return;
  Mat matrix = matrix_;
  Owned<IS, ISDestroy> set;
  check(ISCreateGeneral(PETSC_COMM_SELF, static_cast<PetscInt>(unknowns_.size()), unknowns_.data(), PETSC_COPY_VALUES,
                        set.out()));
  const OwnedMat block = block_of(matrix, set);
  if (2 * size_ < global_rows(matrix)) rows_ = rows_of(matrix, unknowns_);
  if (selection_ == nullptr) {
    OwnedVec whole;
    check(MatCreateVecs(rows_ != nullptr ? rows_ : matrix, whole.out(), product_.out()));
    check(MatCreateVecs(block, update_.out(), residual_.out()));
    check(VecScatterCreate(whole, set, residual_, nullptr, selection_.out()));
  }
  const OwnedVec compliance = compliance_of_constraints(matrix);
  if (compliance != nullptr) {
    gather(compliance, residual_);
    let_outside_give_way(block, residual_);
  }
  relaxation_ = {};
  check(PCCreate(PETSC_COMM_SELF, relaxation_.out()));
  check(PCSetOperators(relaxation_, block, block));
  check(PCSetOptionsPrefix(relaxation_, prefix_.c_str()));
  choose_method(relaxation_, kind_, matrix, compliance != nullptr);
  check(PCSetFromOptions(relaxation_));
  if (global_rows(block) == 0) check(PCSetType(relaxation_, PCNONE));
  check(PCSetUp(relaxation_));
}

std::string Subspace::method() const {
  PCType type = PCNONE;
  if (relaxation_ != nullptr) check(PCGetType(relaxation_, &type));
  return kind_ == Relaxation::vanka ? "vanka" : type;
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
  set_up();
  if (kind_ == Relaxation::vanka) {
    if (!x_is_zero) check(MatResidual(matrix_, b, x, residual_));
    check(PCApply(relaxation_, x_is_zero ? b : residual_, update_));
    return check(VecAXPY(x, omega, update_));
  }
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
  set_up();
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
