#include "mg/smoothers/regions/block_solver.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <utility>

#include "base/reals.h"

namespace hangfem {
namespace {

// A wider band holds so many zeros that a sparse factorisation is faster.
constexpr int widest_band = 12;

std::vector<int> breadth_first(const BlockMatrix& matrix, int start) {
  std::vector<int> order;
  order.reserve(matrix.row_count());
  std::vector<char> seen(matrix.row_count());
  const auto reach = [&](int row, double /*value*/) {
    if (std::exchange(seen[row], 1) == 0) order.push_back(row);
  };
  for (int done = 0, next = start; done < matrix.row_count(); ++done) {
    for (; done == std::ssize(order); next = (next + 1) % matrix.row_count()) reach(next, 0);
    for_each_entry(matrix, order[done], reach);
  }
  return order;
}

std::vector<int> inverse_of(const std::vector<int>& order) {
  std::vector<int> places(order.size());
  for (int i = 0; i < std::ssize(order); ++i) places[order[i]] = i;
  return places;
}

int band_of(const BlockMatrix& matrix, const std::vector<int>& order) {
  const std::vector<int> places = inverse_of(order);
  int band = 0;
  for (int row = 0; row < matrix.row_count(); ++row) {
    for_each_entry(matrix, row,
                   [&](int column, double /*value*/) { band = std::max(band, places[row] - places[column]); });
  }
  return band;
}

}  // namespace

struct BlockSolver::SparseFactors : Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> {
  using SimplicialLDLT::SimplicialLDLT;
};

BlockSolver::BlockSolver(const BlockMatrix& matrix)
    : order_(breadth_first(matrix, breadth_first(matrix, 0).back())),  // from one end
      band_(band_of(matrix, order_)) {
  band_ <= widest_band ? factor_band(matrix) : factor_sparse(matrix);
}

void BlockSolver::factor_sparse(const BlockMatrix& matrix) {
  std::vector<Eigen::Triplet<double>> entries;
  for (int row = 0; row < matrix.row_count(); ++row) {
    for_each_entry(matrix, row, [&](int column, double value) {
      if (column <= row) entries.emplace_back(row, column, value);
    });
  }
  Eigen::SparseMatrix<double> lower(matrix.row_count(), matrix.row_count());
  lower.setFromTriplets(entries.begin(), entries.end());
  sparse_ = std::make_shared<const SparseFactors>(lower);
  order_ = std::vector<int>();
}

void BlockSolver::factor_band(const BlockMatrix& matrix) {
  const std::vector<int> places = inverse_of(order_);
  factors_.resize(order_.size() * (band_ + 1));
  const auto entry = [&](int i, int j) -> double& { return factors_[(i + 1) * band_ + j]; };
  for (int i = 0; i < matrix.row_count(); ++i) {
    for_each_entry(matrix, order_[i], [&](int column, double value) {
      if (places[column] <= i) entry(i, places[column]) += value;
    });
    const int first = std::max(0, i - band_);
    for (int j = first; j < i; ++j) {
      for (int k = first; k < j; ++k) entry(i, j) -= entry(i, k) * entry(j, k);
    }
    for (int j = first; j < i; ++j) {
      entry(i, i) -= entry(i, j) * entry(i, j) * entry(j, j);
      entry(i, j) *= entry(j, j);
    }
    entry(i, i) = 1 / entry(i, i);
  }
}

void BlockSolver::substitute(double* x) const {
  static const Scratch work_space;
  auto* scratch = work_space.get<double>(order_.size());
  const auto size = static_cast<int>(order_.size());
  const auto entry = [&](int i, int j) { return factors_[(i + 1) * band_ + j]; };
  if (band_ == 1) {  // The same for a line, with the last value in a register.
    double last = 0;
    for (int i = 0; i < size; ++i) scratch[i] = last = x[order_[i]] - entry(i, i - 1) * last;
    x[order_.back()] = last *= entry(size - 1, size - 1);
    for (int i = size - 2; i >= 0; --i) x[order_[i]] = last = entry(i, i) * scratch[i] - entry(i + 1, i) * last;
    return;
  }
  for (int i = 0; i < size; ++i) {
    double value = x[order_[i]];
    for (int j = std::max(0, i - band_); j < i; ++j) value -= entry(i, j) * scratch[j];
    scratch[i] = value;
  }
  for (int i = size - 1; i >= 0; --i) {
    double value = entry(i, i) * scratch[i];
    for (int j = std::min(size - 1, i + band_); j > i; --j) value -= entry(j, i) * scratch[j];
    x[order_[i]] = scratch[i] = value;
  }
}

void BlockSolver::solve(std::span<double> values) const {
  if (!sparse_) return substitute(values.data());
  auto x = Eigen::VectorXd::Map(values.data(), std::ssize(values));
  x = sparse_->solve(x).eval();
}

double BlockSolver::work() const {
  const auto entries =
      sparse_ ? sparse_->matrixL().nestedExpression().nonZeros() + sparse_->rows() : std::ssize(factors_);
  return 2 * static_cast<double>(entries);
}

}  // namespace hangfem
