#include "mg/spectrum.h"

#include <slepceps.h>

#include <algorithm>

#include "base/error.h"
#include "base/options.h"
#include "mg/symmetry.h"

namespace hangfem {
namespace {

using OwnedEPS = Owned<EPS, EPSDestroy>;

constexpr int basis_size = 32;
constexpr int max_restarts = 500;
// Under Lanczos's method an eigenvalue's error is at most the residual, and usually its square. On a fine mesh the
// leading eigenvalues lie so close together that each further digit of the residual takes thousands of cycles.
constexpr double lanczos_tolerance = 1e-4;
constexpr double arnoldi_tolerance = 1e-5;
// E is a difference, so its rounding errors do not shrink with it.
constexpr double least_scale = 1e-6;

// E as a MATSHELL.
class ErrorOperator {
 public:
  explicit ErrorOperator(PC preconditioner) : preconditioner_(preconditioner) {
    check(PCGetOperators(preconditioner, &matrix_, nullptr));
    check(MatCreateVecs(matrix_, error_.out(), residual_.out()));
    check(VecDuplicate(error_, correction_.out()));
    check(VecGetLocalSize(error_, &size_));
    shell_ = make_shell(comm_of(matrix_), size_, size_, {.multiply = [this](const double* x, double* y) {
                          std::copy_n(x, size_, Writing(error_).data());
                          cycle();
                          std::copy_n(Reading(error_).data(), size_, y);
                        }});
  }

  [[nodiscard]] Mat shell() const { return shell_; }
  [[nodiscard]] Mat matrix() const { return matrix_; }
  [[nodiscard]] std::int64_t cycles() const { return cycles_; }

 private:
  void cycle() {
    check(MatMult(matrix_, error_, residual_));
    check_applied(preconditioner_, PCApply(preconditioner_, residual_, correction_));
    check(VecAXPY(error_, -1, correction_));
    MatNullSpace kernel = nullptr;
    check(MatGetNullSpace(matrix_, &kernel));
    if (kernel != nullptr) check(MatNullSpaceRemove(kernel, error_));
    if (!std::isfinite(norm(error_))) throw std::runtime_error("the cycle overflows or breaks down; damp it more");
    ++cycles_;
  }

  PC preconditioner_;
  Mat matrix_ = nullptr;
  PetscInt size_ = 0;
  OwnedVec error_;
  OwnedVec residual_;
  OwnedVec correction_;
  OwnedMat shell_;
  std::int64_t cycles_ = 0;
};

// Near 1 it is 1 − λ that matters.
PetscErrorCode leading_error(EPS /*eps*/, double real, double imaginary, double residual, double* error, void*) {
  *error = residual / std::max(std::min(std::hypot(real, imaginary), std::hypot(1 - real, imaginary)), least_scale);
  return 0;
}

PetscErrorCode condition_error(EPS /*eps*/, double real, double /*imaginary*/, double residual, double* error, void*) {
  *error = residual / std::max(std::abs(1 - real), least_scale);
  return 0;
}

OwnedEPS make_eigensolver(const ErrorOperator& error, EPSWhich which, int count, double tolerance,
                          bool is_sized = false) {
  OwnedEPS eps;
  const PetscInt size = global_rows(error.shell());
  check(EPSCreate(comm_of(error.shell()), eps.out()));
  check(EPSSetOperators(eps, error.shell(), nullptr));
  check(EPSSetType(eps, EPSKRYLOVSCHUR));
  check(EPSSetWhichEigenpairs(eps, which));

  check(EPSSetDimensions(eps, std::min<PetscInt>(count, size),
                         is_sized ? PETSC_DEFAULT : std::max(basis_size, 3 * count), PETSC_DEFAULT));
  check(EPSSetTolerances(eps, tolerance, max_restarts));
  check(EPSSetConvergenceTestFunction(eps, which == EPS_LARGEST_MAGNITUDE ? leading_error : condition_error, nullptr,
                                      nullptr));
  return eps;
}

// If B is symmetric, E is self-adjoint in the inner product of Â, which Krylov–Schur can use. SLEPc's own way to say
// so, the pencil (ÂE, Â), would need solves with Â. Returns why it failed, if it did.
std::optional<std::string> solve(EPS eps, const ErrorOperator& error, bool symmetric) {
  options::blame([&] {
    check(EPSSetFromOptions(eps));
    EPSType type = nullptr;
    check(EPSGetType(eps, &type));
    EPSConv test{};
    check(EPSGetConvergenceTest(eps, &test));
    const bool krylov_schur = std::string_view(type) == EPSKRYLOVSCHUR;
    if (!krylov_schur && test == EPS_CONV_USER) check(EPSSetConvergenceTest(eps, EPS_CONV_REL));  // Some take no other.
    PetscBool true_residual = PETSC_FALSE;  // which SLEPc measures in the Euclidean norm
    check(EPSGetTrueResidual(eps, &true_residual));
    const bool lanczos = symmetric && krylov_schur && true_residual == PETSC_FALSE;
    check(EPSSetProblemType(eps, lanczos ? EPS_HEP : EPS_NHEP));
    check(EPSSetUp(eps));
    BV basis = nullptr;
    check(EPSGetBV(eps, &basis));
    if (lanczos) check(BVSetMatrix(basis, error.matrix(), PETSC_FALSE));
    check(EPSSolve(eps));
  });
  EPSConvergedReason reason{};
  check(EPSGetConvergedReason(eps, &reason));
  if (reason > 0) return std::nullopt;
  return EPSConvergedReasons[reason];
}

std::vector<std::complex<double>> eigenvalues_of(EPS eps) {
  PetscInt converged = 0;
  PetscInt wanted = 0;
  check(EPSGetConverged(eps, &converged));
  check(EPSGetDimensions(eps, &wanted, nullptr, nullptr));
  std::vector<std::complex<double>> values;
  for (PetscInt i = 0; i < std::min(converged, wanted); ++i) {
    double real = 0;
    double imaginary = 0;
    check(EPSGetEigenvalue(eps, i, &real, &imaginary));
    values.emplace_back(real, imaginary);
  }
  return values;
}

OwnedVec first_mode(EPS eps, Mat matrix, bool exists) {
  OwnedVec mode;
  double lowest = 0;
  double highest = 0;
  check(MatCreateVecs(matrix, mode.out(), nullptr));
  if (!exists) return mode;
  check(EPSGetEigenvector(eps, 0, mode, nullptr));
  check(VecMin(mode, nullptr, &lowest));
  check(VecMax(mode, nullptr, &highest));
  check(VecScale(mode, 1 / (highest >= -lowest ? highest : lowest)));
  return mode;
}

// The leading eigenvalue is one end of a real spectrum. This finds the other.
void add_condition_number(const ErrorOperator& error, Spectrum& spectrum) {
  const double leading = spectrum.eigenvalues.front().real();
  if (leading >= 1) return;
  const OwnedEPS eps =
      make_eigensolver(error, leading > 0 ? EPS_SMALLEST_REAL : EPS_LARGEST_REAL, 1, lanczos_tolerance);
  check(EPSSetOptionsPrefix(eps, "condition_"));
  spectrum.failure = solve(eps, error, true);
  if (spectrum.failure) return;
  const double other = eigenvalues_of(eps).front().real();
  if (other < 1) spectrum.condition_number = (1 - std::min(leading, other)) / (1 - std::max(leading, other));
}

}  // namespace

void start_slepc() {
  PetscBool started = PETSC_FALSE;
  check(SlepcInitialized(&started));
  if (started == PETSC_TRUE) return;
  check(SlepcInitializeNoArguments());
  check(PetscRegisterFinalize(SlepcFinalize));
}

std::optional<double> rightmost_eigenvalue(Mat matrix) {
  start_slepc();
  OwnedEPS eps;
  check(EPSCreate(comm_of(matrix), eps.out()));
  check(EPSSetOperators(eps, matrix, nullptr));
  check(EPSSetProblemType(eps, EPS_NHEP));
  check(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  check(EPSSetDimensions(eps, 1, std::min<PetscInt>(basis_size, global_rows(matrix)), PETSC_DEFAULT));
  check(EPSSetConvergenceTest(eps, EPS_CONV_ABS));
  check(EPSSetTolerances(eps, 1e-3, 20));
  check(EPSSolve(eps));
  const std::vector<std::complex<double>> values = eigenvalues_of(eps);
  return values.empty() ? std::nullopt : std::optional(values.front().real());
}

Spectrum find_spectrum(PC preconditioner, bool may_be_symmetric, const SpectrumSettings& settings) {
  ErrorOperator error(preconditioner);
  if (global_rows(error.matrix()) == 0) throw InputError("the mesh has no unknowns, and so no spectrum; refine it");
  start_slepc();
  Spectrum spectrum;
  spectrum.symmetric = may_be_symmetric && is_symmetric(preconditioner);
  // The user's basis may have no room for more than one.
  const int count = settings.sizes_basis ? 1 : settings.count;
  const OwnedEPS eps =
      make_eigensolver(error, EPS_LARGEST_MAGNITUDE, count, spectrum.symmetric ? lanczos_tolerance : arnoldi_tolerance,
                       settings.counts_eigenvalues);
  spectrum.failure = solve(eps, error, spectrum.symmetric);
  EPSWhich which{};
  check(EPSGetWhichEigenpairs(eps, &which));
  if (which != EPS_LARGEST_MAGNITUDE) {
    throw InputError(
        "the spectral radius needs the eigenvalues of largest magnitude; leave out the -eps_ option that "
        "chooses others");
  }
  spectrum.eigenvalues = eigenvalues_of(eps);
  spectrum.slowest_mode = first_mode(eps, error.matrix(), !spectrum.eigenvalues.empty());
  if (spectrum.symmetric && !settings.radius_only && !spectrum.failure) add_condition_number(error, spectrum);
  spectrum.cycles = error.cycles();
  return spectrum;
}

}  // namespace hangfem
