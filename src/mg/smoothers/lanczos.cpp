#include "mg/smoothers/lanczos.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numeric>

#include "base/communication.h"
#include "base/log.h"
#include "mg/smoothers/noise.h"

namespace hangfem {
namespace {

constexpr int steps = 12;
// Without symmetry the recurrence would blow up. Without its last two terms it is the power method, which is slower.
constexpr double power_shortfall = 1.05;

// Of the symmetric tridiagonal matrix. The first and the last entry `beside` its diagonal are not used.
double largest_of(const std::vector<double>& diagonal, const std::vector<double>& beside) {
  using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, steps>;
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, steps, steps>> solver;
  const auto size = std::ssize(diagonal);
  solver.computeFromTridiagonal(Vector::Map(diagonal.data(), size), Vector::Map(&beside[1], size - 1),
                                Eigen::EigenvaluesOnly);
  return solver.eigenvalues().maxCoeff();
}

// Sums what `work` returns for stretches that stay in the cache, and that are short enough for sums of floats.
template <class Work>
double sum_by_stretches(MPI_Comm comm, Eigen::Index size, const Work& work) {
  constexpr Eigen::Index length = 512;
  double sum = 0;
  for (Eigen::Index first = 0; first < size; first += length)
    sum += work(Eigen::seqN(first, std::min(length, size - first)));
  return global_sum(comm, sum);
}

template <class Real>
double estimate(MPI_Comm comm, const std::function<void(Real* noise)>& start,
                const std::function<void(const Real* x, Real* y)>& multiply, std::span<const double> diagonal,
                bool is_symmetric) {
  const LogScope scope("Lanczos");
  const Eigen::Index size = std::ssize(diagonal);
  Array<Real> work(4 * size);
  const auto vector = [&](int number) {
    return Eigen::Array<Real, Eigen::Dynamic, 1>::Map(work.data() + number * size, size);
  };
  auto d = vector(2);
  auto product = vector(3);
  d = Eigen::ArrayXd::Map(diagonal.data(), size).cast<Real>();
  // Divided by √D, the start has as much of each eigenvector wherever that lies, however the cells are graded.
  start(work.data());
  double length = std::sqrt(sum_by_stretches(comm, size, [&](auto part) {
    const Real square = vector(0)(part).square().sum();
    vector(0)(part) *= d(part).rsqrt();
    return square;
  }));

  // The vectors are orthogonal in the product with D. They keep their lengths, which saves a pass to divide by them.
  std::vector<double> alphas;
  std::vector<double> betas{0};
  double last_length = 1;
  for (int k = 0; k < steps && (k == 0 || betas.back() > 1e-5 * alphas.back()); ++k) {
    const auto current = vector(k % 2);
    auto other = vector(1 - k % 2);
    multiply(current.data(), product.data());
    const double energy =
        sum_by_stretches(comm, size, [&](auto part) { return (current(part) * product(part)).sum(); });
    alphas.push_back(energy / length / length);
    const auto scale = static_cast<Real>(1 / length);
    const auto keep = static_cast<Real>(is_symmetric ? alphas.back() / length : 0);
    const auto recall = static_cast<Real>(is_symmetric ? betas.back() / last_length : 0);
    betas.push_back(std::sqrt(sum_by_stretches(comm, size, [&](auto part) {
      other(part) = scale * product(part) / d(part) - keep * current(part) - recall * other(part);
      return (other(part) * d(part) * other(part)).sum();
    })));
    last_length = std::exchange(length, betas.back());
  }
  return is_symmetric ? largest_of(alphas, betas) : power_shortfall * betas.back();
}

}  // namespace

template <class Real>
double largest_eigenvalue(const Operator& matrix) {
  const auto start = [&](Real* entries) { fill_with_noise(matrix.dofs(), entries); };
  const auto multiply = [&](const Real* x, Real* y) { matrix.apply<Real>(x, {.y = y}); };
  return estimate<Real>(matrix.space().comm(), start, multiply, matrix.diagonal_for<Real>(),
                        matrix.physics().is_definite);
}

template double largest_eigenvalue<float>(const Operator&);
template double largest_eigenvalue<double>(const Operator&);

double largest_eigenvalue(Mat matrix, Vec start, bool is_symmetric) {
  const OwnedVec diagonal = diagonal_of(matrix);
  OwnedVec x;
  OwnedVec y;
  check(MatCreateVecs(matrix, x.out(), y.out()));
  PetscInt size = 0;
  check(VecGetLocalSize(start, &size));
  const auto multiply = [&](const double* in, double* out) {
    check(VecPlaceArray(x, in));
    check(VecPlaceArray(y, out));
    check(MatMult(matrix, x, y));
    check(VecResetArray(x));
    check(VecResetArray(y));
  };
  const auto copy_start = [&](double* entries) { std::copy_n(Reading(start).data(), size, entries); };
  return estimate<double>(comm_of(matrix), copy_start, multiply, std::span(Reading(diagonal).data(), size),
                          is_symmetric);
}

}  // namespace hangfem
