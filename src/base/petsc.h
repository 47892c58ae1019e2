#pragma once

// PETSc from C++: errors as exceptions, and objects that free themselves.

#include <petscksp.h>

#include <functional>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/sparse_rows.h"

namespace hangfem {

class PetscFailure : public std::runtime_error {
 public:
  PetscFailure(PetscErrorCode code, const std::string& message) : std::runtime_error(message), code_(code) {}
  [[nodiscard]] PetscErrorCode code() const { return code_; }

 private:
  PetscErrorCode code_;
};

/// Throws a PetscFailure unless `code` is success.
void check(PetscErrorCode code);

/// `check` for a call that applied `pc`. After a failure it is never destroyed: PCMG would free vectors that it was
/// lent.
void check_applied(PC pc, PetscErrorCode code);

/// For a call that may fail without harm.
bool succeeds(PetscErrorCode code);

/// Makes PETSc hand its error messages to `check` instead of printing a trace.
void capture_petsc_errors();

/// Runs `work` inside a PETSc callback, which exceptions must not leave.
PetscErrorCode callback(const std::function<void()>& work) noexcept;

template <class Object, PetscErrorCode (*destroy)(Object*)>
class Owned {
 public:
  Owned() = default;
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  Owned(Owned&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Owned& operator=(Owned&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Owned() {
    if (object_ != nullptr) destroy(&object_);
  }

  operator Object() const { return object_; }  // NOLINT(google-explicit-constructor): stands in for the handle
  /// For the PETSc call that creates the object.
  Object* out() { return &object_; }

 private:
  Object object_ = nullptr;
};

using OwnedVec = Owned<Vec, VecDestroy>;
using OwnedMat = Owned<Mat, MatDestroy>;
using OwnedKSP = Owned<KSP, KSPDestroy>;

/// This rank's entries of a vector while in scope. `Entry` is double, or const double to read only.
template <class Entry>
class Entries {
 public:
  explicit Entries(Vec vector) : vector_(vector) {
    if constexpr (std::is_const_v<Entry>) {
      check(VecGetArrayRead(vector_, &data_));
    } else {
      check(VecGetArray(vector_, &data_));
    }
  }
  Entries(const Entries&) = delete;
  Entries& operator=(const Entries&) = delete;
  Entries(Entries&&) = delete;
  Entries& operator=(Entries&&) = delete;
  ~Entries() {
    if constexpr (std::is_const_v<Entry>) {
      VecRestoreArrayRead(vector_, &data_);
    } else {
      VecRestoreArray(vector_, &data_);
    }
  }

  [[nodiscard]] Entry* data() const { return data_; }
  Entry& operator[](PetscInt i) const { return data_[i]; }

 private:
  Vec vector_;
  Entry* data_ = nullptr;
};

using Reading = Entries<const double>;
using Writing = Entries<double>;

/// A vector of zeros. Collective.
OwnedVec make_vector(MPI_Comm comm, PetscInt local_size);
/// One that refers to these entries. Collective.
OwnedVec vector_on(MPI_Comm comm, std::span<double> entries);

/// Collects this rank's rows of an AIJ matrix, one after the other.
class MatrixRows {
 public:
  /// Adds to the current row. Columns are global, in any order, and may repeat.
  void add(PetscInt column, double value) { row_.emplace_back(column, value); }
  void end_row();
  /// With several `components`, each entry becomes that multiple of an identity block. Collective.
  [[nodiscard]] OwnedMat matrix(MPI_Comm comm, PetscInt local_columns, int components = 1) const;

 private:
  std::vector<std::pair<PetscInt, double>> row_;
  SparseRows<PetscInt> rows_;
};

/// The matrix whose rows on this rank pick these entries, by global number, from a vector. Collective.
OwnedMat selection_matrix(MPI_Comm comm, std::span<const PetscInt> entries, PetscInt local_columns);

/// A matrix that exists only as functions on this rank's entries. Those left empty are not offered.
struct MatrixFunctions {
  std::function<void(const double* x, double* y)> multiply = {};             ///< y = A x
  std::function<void(const double* x, double* y)> multiply_add = {};         ///< y += A x
  std::function<void(const double* x, double* y)> multiply_transposed = {};  ///< y = Aᵀ x
  std::function<void(double* diagonal)> diagonal = {};
};

/// Collective.
OwnedMat make_shell(MPI_Comm comm, PetscInt local_rows, PetscInt local_columns, MatrixFunctions functions);

/// Makes `data` live for as long as `matrix` does.
void keep_with(Mat matrix, const char* name, std::shared_ptr<void> data);

/// One more owner of a matrix, which may be null.
OwnedMat shared(Mat matrix);
OwnedKSP shared(KSP solver);

/// A B. Collective.
OwnedMat product_of(Mat a, Mat b);
/// Pᵀ A P. Collective.
OwnedMat triple_product(Mat a, Mat p);

/// Receives a row's number on this rank, its global columns and its values.
using RowVisitor = std::function<void(int row, std::span<const PetscInt> columns, std::span<const double> values)>;
/// Visits this rank's rows: all, or those numbered from `first` to before `end`.
void for_each_row(Mat matrix, const RowVisitor& visit);
void for_each_row(Mat matrix, int first, int end, const RowVisitor& visit);

PetscInt global_rows(Mat matrix);
MPI_Comm comm_of(Mat matrix);
PC pc_of(KSP ksp);
/// The Euclidean norm. Collective.
double norm(Vec vector);
/// Collective.
double dot(Vec a, Vec b);
OwnedVec copy_of(Vec x);
/// Collective.
OwnedVec diagonal_of(Mat matrix);
/// That of a solver's options, with its dash and in lower case.
std::string prefix_of(PC pc);

/// False for a shell, and for null.
bool has_entries(Mat matrix);
/// Tells PETSc that a shell, or a matrix of differences, stands for another operator now. Collective.
void mark_changed(Mat matrix);

}  // namespace hangfem
