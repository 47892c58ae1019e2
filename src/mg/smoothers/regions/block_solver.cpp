#include "mg/smoothers/regions/block_solver.h"

#include <algorithm>
#include <utility>

namespace hangfem {
namespace {

// Up to here, substitution takes less time than the cycles.
constexpr int widest_band = 12;
// They reduce the error some thirty times, after which an exact solve would smooth no better.
constexpr int cycles = 2;

double row_times(const BlockMatrix& matrix, int row, const double* x) {
  double sum = 0;
  for_each_entry(matrix, row, [&](int column, double value) { sum += value * x[column]; });
  return sum;
}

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

BlockSolver::BlockSolver(BlockMatrix matrix) {
  while (matrix.row_count() > 0) {
    order_ = breadth_first(matrix, breadth_first(matrix, 0).back());  // from one end
    band_ = band_of(matrix, order_);
    if (band_ <= widest_band) {
      factor(matrix);
      return;
    }
    Level& level = levels_.emplace_back(Level{std::move(matrix), {}, {}});
    for (int row = 0; row < level.matrix.row_count(); ++row) {
      double diagonal = 0;
      for_each_entry(level.matrix, row, [&](int column, double value) { diagonal += column == row ? value : 0; });
      level.inverse_diagonal.push_back(1 / diagonal);
    }
    CoarserBlock coarser = coarsen(level.matrix, level.inverse_diagonal);
    level.interpolation = std::move(coarser.interpolation);
    matrix = std::move(coarser.matrix);
  }
  order_.clear();
  band_ = 0;
}

void BlockSolver::factor(const BlockMatrix& matrix) {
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

void BlockSolver::substitute(const double* b, double* x, double* scratch) const {
  const auto size = static_cast<int>(order_.size());
  const auto entry = [&](int i, int j) { return factors_[(i + 1) * band_ + j]; };
  if (band_ == 1) {  // The same for a line, with the last value in a register.
    double last = 0;
    for (int i = 0; i < size; ++i) scratch[i] = last = b[order_[i]] - entry(i, i - 1) * last;
    x[order_.back()] = last *= entry(size - 1, size - 1);
    for (int i = size - 2; i >= 0; --i) x[order_[i]] = last = entry(i, i) * scratch[i] - entry(i + 1, i) * last;
    return;
  }
  for (int i = 0; i < size; ++i) {
    double value = b[order_[i]];
    for (int j = std::max(0, i - band_); j < i; ++j) value -= entry(i, j) * scratch[j];
    scratch[i] = value;
  }
  for (int i = size - 1; i >= 0; --i) {
    double value = entry(i, i) * scratch[i];
    for (int j = std::min(size - 1, i + band_); j > i; --j) value -= entry(j, i) * scratch[j];
    x[order_[i]] = scratch[i] = value;
  }
}

void BlockSolver::cycle(std::size_t level, const double* b, double* x, double* scratch) const {
  if (level == levels_.size()) return substitute(b, x, scratch);
  const Level& own = levels_[level];
  const int size = own.matrix.row_count();
  const std::size_t coarse_size = level + 1 < levels_.size() ? levels_[level + 1].matrix.row_count() : order_.size();
  double* coarse_b = scratch;
  double* coarse_x = scratch + coarse_size;
  const auto residual = [&](int row) { return b[row] - row_times(own.matrix, row, x); };
  for (int row = 0; row < size; ++row) x[row] += own.inverse_diagonal[row] * residual(row);
  std::fill_n(scratch, 2 * coarse_size, 0.0);
  for (int row = 0; row < size; ++row) {
    const double rest = residual(row);
    for_each_entry(own.interpolation, row, [&](int column, double weight) { coarse_b[column] += weight * rest; });
  }
  cycle(level + 1, coarse_b, coarse_x, coarse_x + coarse_size);
  for (int row = 0; row < size; ++row) x[row] += row_times(own.interpolation, row, coarse_x);
  for (int row = size - 1; row >= 0; --row) x[row] += own.inverse_diagonal[row] * residual(row);
}

void BlockSolver::solve(std::span<double> values) const {
  static std::vector<double> scratch;
  scratch.resize(std::max(scratch.size(), 2 * (levels_.size() + 1) * values.size()));
  if (levels_.empty()) return substitute(values.data(), values.data(), scratch.data());
  std::copy(values.begin(), values.end(), scratch.begin());
  std::fill(values.begin(), values.end(), 0.0);
  for (int k = 0; k < cycles; ++k) cycle(0, scratch.data(), values.data(), scratch.data() + values.size());
}

double BlockSolver::work() const {
  double sum = 2 * static_cast<double>(factors_.size());
  for (const Level& level : levels_) {
    sum += static_cast<double>(3 * level.matrix.values.size() + 2 * level.interpolation.values.size());
  }
  return levels_.empty() ? sum : cycles * sum;
}

}  // namespace hangfem
