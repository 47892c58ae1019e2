#include "mg/smoothers/regions/block_matrix.h"

#include <algorithm>
#include <numeric>

namespace hangfem {
namespace {

// Above the 1/4 that the diagonal couplings of a stretched quadrilateral reach.
constexpr double strong_share = 0.35;

BlockMatrix transposed(const BlockMatrix& matrix, int columns) {
  BlockMatrix result{std::vector<int>(columns + 1), matrix.columns, matrix.values};
  for (const int column : matrix.columns) ++result.starts[column];
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  for (int row = matrix.row_count() - 1; row >= 0; --row) {
    for_each_entry(matrix, row, [&](int column, double value) {
      result.columns[--result.starts[column]] = row;
      result.values[result.starts[column]] = value;
    });
  }
  return result;
}

BlockMatrix product(const BlockMatrix& a, const BlockMatrix& b, int columns) {
  BlockMatrix result;
  result.reserve(a.row_count(), a.values.size() + b.values.size());
  std::vector<int> slots(columns, -1);
  for (int row = 0; row < a.row_count(); ++row) {
    for_each_entry(a, row, [&](int middle, double left) {
      for_each_entry(b, middle, [&](int column, double right) {
        if (slots[column] < result.starts.back()) {
          slots[column] = static_cast<int>(result.columns.size());
          result.add(column, 0);
        }
        result.values[slots[column]] += left * right;
      });
    });
    result.end_row();
  }
  return result;
}

BlockMatrix strong_couplings(const BlockMatrix& matrix) {
  BlockMatrix strong;
  strong.reserve(matrix.row_count(), matrix.values.size());
  for (int row = 0; row < matrix.row_count(); ++row) {
    double strongest = 0;
    for_each_entry(matrix, row, [&](int /*column*/, double value) { strongest = std::min(strongest, value); });
    for_each_entry(matrix, row, [&](int column, double value) {
      if (column != row && value < strong_share * strongest) strong.add(column, value);
    });
    strong.end_row();
  }
  return strong;
}

// Gives back the points with the greatest need first, and those in the order in which they came.
class Candidates {
 public:
  void push(int point, std::size_t need) {
    if (need >= queues_.size()) queues_.resize(need + 1);
    queues_[need].points.push_back(point);
    top_ = std::max(top_, need);
  }
  // −1 when no point that is needed is left.
  int pop() {
    while (top_ > 0 && queues_[top_].next == queues_[top_].points.size()) --top_;
    return top_ > 0 ? queues_[top_].points[queues_[top_].next++] : -1;
  }

 private:
  struct Queue {
    std::vector<int> points;
    std::size_t next = 0;
  };

  std::vector<Queue> queues_;
  std::size_t top_ = 0;
};

// Ruge and Stüben's splitting: the next coarse point is the one that most points need, which on a lattice continues the
// pattern of those before. Returns the coarse number of each point, or −1.
std::vector<int> coarse_points(const BlockMatrix& strong) {
  constexpr int undecided = -2;
  const BlockMatrix dependents = transposed(strong, strong.row_count());
  std::vector<int> numbers(strong.row_count(), undecided);
  std::vector<int> need(strong.row_count());
  Candidates candidates;
  for (int row = 0; row < strong.row_count(); ++row) {
    need[row] = dependents.starts[row + 1] - dependents.starts[row];
    candidates.push(row, need[row]);
  }
  for (int point = candidates.pop(); point >= 0; point = candidates.pop()) {
    if (numbers[point] != undecided) continue;
    numbers[point] = 0;
    for_each_entry(dependents, point, [&](int fine, double /*value*/) {
      if (numbers[fine] != undecided) return;
      numbers[fine] = -1;
      for_each_entry(strong, fine, [&](int other, double /*value*/) {
        if (numbers[other] == undecided) candidates.push(other, ++need[other]);
      });
    });
  }
  int count = 0;
  for (int& number : numbers) number = number == 0 ? count++ : -1;
  return numbers;
}

// A fine point's value is a mean of its strong coarse neighbours, which keeps constants wherever the matrix does.
BlockMatrix direct_interpolation(const BlockMatrix& matrix, const std::vector<double>& inverse_diagonal) {
  const BlockMatrix strong = strong_couplings(matrix);
  const std::vector<int> coarse = coarse_points(strong);
  BlockMatrix interpolation;
  interpolation.reserve(matrix.row_count(), std::size_t{2} * matrix.row_count());
  for (int row = 0; row < matrix.row_count(); interpolation.end_row(), ++row) {
    if (coarse[row] >= 0) {
      interpolation.add(coarse[row], 1);
      continue;
    }
    double row_sum = 0;
    double coarse_sum = 0;
    for_each_entry(matrix, row, [&](int /*column*/, double value) { row_sum += value; });
    for_each_entry(strong, row, [&](int column, double value) { coarse_sum += coarse[column] >= 0 ? value : 0; });
    const double total = std::clamp(1 - row_sum * inverse_diagonal[row], 0.0, 1.0);
    for_each_entry(strong, row, [&](int column, double value) {
      if (coarse[column] >= 0) interpolation.add(coarse[column], total * value / coarse_sum);
    });
  }
  return interpolation;
}

}  // namespace

CoarserBlock coarsen(const BlockMatrix& matrix, const std::vector<double>& inverse_diagonal) {
  BlockMatrix p = direct_interpolation(matrix, inverse_diagonal);
  const int size = p.columns.empty() ? 0 : *std::max_element(p.columns.begin(), p.columns.end()) + 1;
  BlockMatrix coarse = product(transposed(p, size), product(matrix, p, size), size);
  coarse.columns.shrink_to_fit();
  coarse.values.shrink_to_fit();
  return {std::move(p), std::move(coarse)};
}

}  // namespace hangfem
