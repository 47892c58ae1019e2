#include "base/petsc.h"

#include <algorithm>
#include <memory>

#include "base/communication.h"
#include "base/text_file.h"

namespace hangfem {
namespace {

template <class Owner, class Object>
Owner one_more_owner(Object object) {
  Owner owner;
  check(PetscObjectReference(reinterpret_cast<PetscObject>(*owner.out() = object)));
  return owner;
}

std::string& last_message() {
  static std::string message;
  return message;
}

PetscErrorCode remember(MPI_Comm /*comm*/, int /*line*/, const char* /*function*/, const char* /*file*/,
                        PetscErrorCode code, PetscErrorType type, const char* message, void* /*context*/) {
  if (type == PETSC_ERROR_INITIAL) last_message() = message != nullptr ? message : "";
  return code;
}

const MatrixFunctions& functions_of(Mat matrix) {
  MatrixFunctions* functions = nullptr;
  check(MatShellGetContext(matrix, &functions));
  return *functions;
}

PetscErrorCode shell_multiply(Mat a, Vec x, Vec y) {
  return callback([&] { functions_of(a).multiply(Reading(x).data(), Writing(y).data()); });
}

PetscErrorCode shell_multiply_add(Mat a, Vec x, Vec y, Vec sum) {
  return callback([&] {
    if (sum != y) check(VecCopy(y, sum));
    functions_of(a).multiply_add(Reading(x).data(), Writing(sum).data());
  });
}

PetscErrorCode shell_multiply_transposed(Mat a, Vec x, Vec y) {
  return callback([&] { functions_of(a).multiply_transposed(Reading(x).data(), Writing(y).data()); });
}

PetscErrorCode shell_diagonal(Mat a, Vec diagonal) {
  return callback([&] { functions_of(a).diagonal(Writing(diagonal).data()); });
}

// As an operation, since the callback of MatShellSetContextDestroy changes its meaning between versions of PETSc.
PetscErrorCode shell_destroy(Mat a) {
  return callback([&] { const std::unique_ptr<const MatrixFunctions> functions(&functions_of(a)); });
}

template <class Function>
void offer(Mat matrix, MatOperation operation, Function* function) {
  check(MatShellSetOperation(matrix, operation, reinterpret_cast<void (*)()>(function)));
}

}  // namespace

void check(PetscErrorCode code) {
  if (code == 0) return;
  std::string message = std::exchange(last_message(), "");
  const char* summary = nullptr;
  if (message.empty() && PetscErrorMessage(code, &summary, nullptr) == 0 && summary != nullptr) message = summary;
  std::replace(message.begin(), message.end(), '\n', ' ');
  throw PetscFailure(code, message);
}

void check_applied(PC pc, PetscErrorCode code) {
  if (code != 0) PetscObjectReference(reinterpret_cast<PetscObject>(pc));
  check(code);
}

bool succeeds(PetscErrorCode code) {
  last_message().clear();
  return code == 0;
}

void capture_petsc_errors() { check(PetscPushErrorHandler(remember, nullptr)); }

PetscErrorCode callback(const std::function<void()>& work) noexcept {
  try {
    work();
    return 0;
  } catch (const std::exception& error) {
    return PetscError(PETSC_COMM_SELF, __LINE__, "callback", __FILE__, PETSC_ERR_LIB, PETSC_ERROR_INITIAL, "%s",
                      error.what());
  }
}

OwnedVec make_vector(MPI_Comm comm, PetscInt local_size) {
  OwnedVec vector;
  check(VecCreate(comm, vector.out()));
  check(VecSetSizes(vector, local_size, PETSC_DETERMINE));
  check(VecSetType(vector, VECSTANDARD));
  return vector;
}

OwnedVec vector_on(MPI_Comm comm, std::span<double> entries) {
  OwnedVec vector;
  const auto size = static_cast<PetscInt>(entries.size());
  check(rank_count(comm) == 1 ? VecCreateSeqWithArray(comm, 1, size, entries.data(), vector.out())
                              : VecCreateMPIWithArray(comm, 1, size, PETSC_DETERMINE, entries.data(), vector.out()));
  return vector;
}

void MatrixRows::end_row() {
  std::sort(row_.begin(), row_.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  for (std::size_t i = 0; i < row_.size(); ++i) {
    if (i > 0 && row_[i].first == row_[i - 1].first) {
      rows_.values.back() += row_[i].second;
    } else {
      rows_.add(row_[i].first, row_[i].second);
    }
  }
  row_.clear();
  rows_.end_row();
}

OwnedMat MatrixRows::matrix(MPI_Comm comm, PetscInt local_columns, int components) const {
  SparseRows<PetscInt> blocks;
  for (int row = 0; components > 1 && row < rows_.row_count() * components; blocks.end_row(), ++row) {
    for_each_entry(rows_, row / components,
                   [&](PetscInt column, double value) { blocks.add(column * components + row % components, value); });
  }
  const SparseRows<PetscInt>& rows = components > 1 ? blocks : rows_;
  OwnedMat result;
  check(MatCreate(comm, result.out()));
  check(MatSetSizes(result, rows.row_count(), local_columns * components, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetBlockSizes(result, components, components));
  check(MatSetType(result, MATAIJ));
  // PETSc ignores the call that does not fit the number of ranks.
  check(MatSeqAIJSetPreallocationCSR(result, rows.starts.data(), rows.columns.data(), rows.values.data()));
  check(MatMPIAIJSetPreallocationCSR(result, rows.starts.data(), rows.columns.data(), rows.values.data()));
  return result;
}

OwnedMat selection_matrix(MPI_Comm comm, std::span<const PetscInt> entries, PetscInt local_columns) {
  MatrixRows rows;
  for (const PetscInt entry : entries) {
    rows.add(entry, 1);
    rows.end_row();
  }
  return rows.matrix(comm, local_columns);
}

OwnedMat make_shell(MPI_Comm comm, PetscInt local_rows, PetscInt local_columns, MatrixFunctions functions) {
  OwnedMat shell;
  check(MatCreateShell(comm, local_rows, local_columns, PETSC_DETERMINE, PETSC_DETERMINE,
                       std::make_unique<MatrixFunctions>(std::move(functions)).release(), shell.out()));
  offer(shell, MATOP_DESTROY, shell_destroy);
  const MatrixFunctions& offered = functions_of(shell);
  if (offered.multiply) offer(shell, MATOP_MULT, shell_multiply);
  if (offered.multiply_add) offer(shell, MATOP_MULT_ADD, shell_multiply_add);
  if (offered.multiply_transposed) offer(shell, MATOP_MULT_TRANSPOSE, shell_multiply_transposed);
  if (offered.diagonal) offer(shell, MATOP_GET_DIAGONAL, shell_diagonal);
  return shell;
}

// An empty shell holds it. A PetscContainer would, but its callback too differs between versions.
void keep_with(Mat matrix, const char* name, std::shared_ptr<void> data) {
  OwnedMat keeper = make_shell(PETSC_COMM_SELF, 0, 0, {.diagonal = [kept = std::move(data)](double* /*entries*/) {}});
  check(PetscObjectCompose(reinterpret_cast<PetscObject>(matrix), name, reinterpret_cast<PetscObject>(*keeper.out())));
}

OwnedMat shared(Mat matrix) { return one_more_owner<OwnedMat>(matrix); }

OwnedKSP shared(KSP solver) { return one_more_owner<OwnedKSP>(solver); }

OwnedMat product_of(Mat a, Mat b) {
  OwnedMat product;
  check(MatMatMult(a, b, MAT_INITIAL_MATRIX, PETSC_DEFAULT, product.out()));
  check(MatProductClear(product));
  return product;
}

OwnedMat triple_product(Mat a, Mat p) {
  OwnedMat product;
  check(MatPtAP(a, p, MAT_INITIAL_MATRIX, PETSC_DEFAULT, product.out()));
  check(MatProductClear(product));
  return product;
}

void for_each_row(Mat matrix, const RowVisitor& visit) {
  PetscInt rows = 0;
  check(MatGetLocalSize(matrix, &rows, nullptr));
  for_each_row(matrix, 0, static_cast<int>(rows), visit);
}

void for_each_row(Mat matrix, int first, int end, const RowVisitor& visit) {
  PetscInt offset = 0;
  check(MatGetOwnershipRange(matrix, &offset, nullptr));
  for (int row = first; row < end; ++row) {
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(matrix, offset + row, &count, &columns, &values));
    visit(row, {columns, columns + count}, {values, values + count});
    check(MatRestoreRow(matrix, offset + row, &count, &columns, &values));
  }
}

PetscInt global_rows(Mat matrix) {
  PetscInt rows = 0;
  check(MatGetSize(matrix, &rows, nullptr));
  return rows;
}

MPI_Comm comm_of(Mat matrix) { return PetscObjectComm(reinterpret_cast<PetscObject>(matrix)); }

PC pc_of(KSP ksp) {
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  return pc;
}

double norm(Vec vector) {
  double result = 0;
  check(VecNorm(vector, NORM_2, &result));
  return result;
}

double dot(Vec a, Vec b) {
  double result = 0;
  check(VecDot(a, b, &result));
  return result;
}

OwnedVec diagonal_of(Mat matrix) {
  OwnedVec diagonal;
  check(MatCreateVecs(matrix, nullptr, diagonal.out()));
  check(MatGetDiagonal(matrix, diagonal));
  return diagonal;
}

std::string prefix_of(PC pc) {
  const char* prefix = nullptr;
  check(PCGetOptionsPrefix(pc, &prefix));
  return lower_case(std::string("-").append(prefix != nullptr ? prefix : ""));
}

OwnedVec copy_of(Vec x) {
  OwnedVec result;
  check(VecDuplicate(x, result.out()));
  check(VecCopy(x, result));
  return result;
}

bool has_entries(Mat matrix) {
  PetscBool is_shell = PETSC_TRUE;
  if (matrix != nullptr) check(MatIsShell(matrix, &is_shell));
  return is_shell == PETSC_FALSE;
}

void mark_changed(Mat matrix) {
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

}  // namespace hangfem
