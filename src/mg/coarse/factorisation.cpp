#include "mg/coarse/factorisation.h"

#include <cmath>
#include "base/communication.h"
#include "base/memory.h"
#include "base/options.h"
#include "base/shell_preconditioner.h"
#include "mg/cholesky/cholesky.h"
#include "mg/krylov.h"

namespace hangfem {
namespace {

// For each entry of the factors: itself, and as much again for the fronts, the matrix and the rest of the run.
constexpr double bytes_per_entry = 2 * sizeof(double);

// MUMPS's numbers for two orderings. Its own choice is a nested dissection, which saves operations on a large solid.
// But it takes five times as long to find, which pays only beyond so many of them for each entry of the matrix.
constexpr int by_minimum_fill = 2;
constexpr int by_own_choice = 7;
constexpr double flops_of_dissection = 8000;

class DirectSolve : public ShellPreconditioner {
 public:
  DirectSolve(const Cholesky* own, Mat factors, PetscInt size) : own_(own), factors_(factors), size_(size) {}

  void apply(Vec b, Vec x) override { own_ != nullptr ? own_->solve(b, x) : check(MatSolve(factors_, b, x)); }
  void view(PetscViewer viewer) const override {
    check(PetscViewerASCIIPrintf(viewer, "by %s, on %lld unknowns\n",
                                 own_ != nullptr ? "multifrontal Cholesky" : "MUMPS", static_cast<long long>(size_)));
  }

 private:
  const Cholesky* own_;
  Mat factors_;
  PetscInt size_;
};

}  // namespace

Factorisation::Factorisation(OwnedMat matrix, bool is_definite, const Dissection& dissection)
    : matrix_(std::move(matrix)), is_definite_(is_definite), flops_(INFINITY) {
  leave_mumps_room("-");
  MatInfo entries;
  check(MatGetInfo(matrix_, MAT_GLOBAL_SUM, &entries));
  if (is_definite && rank_count(comm_of(matrix_)) == 1) {
    own_ = std::make_shared<Cholesky>(matrix_, dissection);
    if (fits_in_memory(comm_of(matrix_), bytes_per_entry * own_->entries())) flops_ = own_->flops();
  } else {
    analyse(by_minimum_fill);
  }
  if (flops_ > flops_of_dissection * entries.nz_used) analyse(by_own_choice);
}

void Factorisation::analyse([[maybe_unused]] int ordering) {
#if PetscDefined(HAVE_MUMPS)
  MPI_Comm comm = comm_of(matrix_);
  own_.reset();
  factors_ = {};
  flops_ = INFINITY;
  check(MatGetFactor(matrix_, MATSOLVERMUMPS, is_definite_ ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU, factors_.out()));
  const options::Defaults choice("-mat_mumps_icntl_7 " + std::to_string(ordering));  // PETSc 3.18 ignores the setter.
  check(MatMumpsSetIcntl(factors_, 13, 1));  // ScaLAPACK would refuse a last pivot that rounding has made negative.
  MatFactorInfo info;
  check(MatFactorInfoInitialize(&info));
  check(is_definite_ ? MatCholeskyFactorSymbolic(factors_, matrix_, nullptr, &info)
                     : MatLUFactorSymbolic(factors_, matrix_, nullptr, nullptr, &info));
  PetscInt error = 0;
  PetscInt entries = 0;  // in millions if it is negative
  check(MatMumpsGetInfog(factors_, 1, &error));
  check(MatMumpsGetInfog(factors_, 20, &entries));
  const double bytes = bytes_per_entry * static_cast<double>(entries) * (entries < 0 ? -1e6 : 1);
  if (fits_in_memory(comm, bytes / rank_count(comm)) && error >= 0) check(MatMumpsGetRinfog(factors_, 1, &flops_));
#endif
}

void Factorisation::attach(PC pc) const {
  if (own_) {
    own_->factor<double>(matrix_);
  } else {
    MatFactorInfo info;
    check(MatFactorInfoInitialize(&info));
    check(is_definite_ ? MatCholeskyFactorNumeric(factors_, matrix_, &info)
                       : MatLUFactorNumeric(factors_, matrix_, &info));
  }
  use_shell(pc, "direct solve", std::make_unique<DirectSolve>(own_.get(), factors_, global_rows(matrix_)));
}

}  // namespace hangfem
