#include "mg/cholesky/cholesky.h"

#include <array>

#include "base/log.h"
#include "mg/cholesky/graph.h"
#include "mg/cholesky/tiles.h"

namespace hangfem {
namespace {

Fronts fronts_of(Mat matrix, const Dissection& dissection) {
  const LogScope scope("CholeskyOrder");
  const Graph graph((SequentialRows(matrix)));
  return {graph, elimination_order(graph, dissection)};
}

// A front stays where it was factored until its parent has read it. So the generations take turns on two stacks.
class FrontStacks {
 public:
  explicit FrontStacks(const Fronts& fronts) : starts_(fronts.size()) {
    std::vector<std::uint8_t> sides(fronts.size());
    for (int f = fronts.size() - 1; f >= 0; --f)
      sides[f] = fronts.parents[f] >= 0 && sides[fronts.parents[f]] == 0 ? 1 : 0;
    std::array<std::ptrdiff_t, 2> tops{};
    std::array<std::ptrdiff_t, 2> peaks{};
    std::vector<std::ptrdiff_t> of_children(fronts.size());
    for (int f = 0; f < fronts.size(); ++f) {
      const int side = sides[f];
      const std::ptrdiff_t size = front_entries(std::ssize(fronts.unknowns[f]));
      starts_[f] = tops[side];
      peaks[side] = std::max(peaks[side], tops[side] + size);
      tops[1 - side] -= of_children[f];
      if (fronts.parents[f] < 0) continue;
      tops[side] += size;
      of_children[fronts.parents[f]] += size;
    }
    for (int f = 0; f < fronts.size(); ++f) starts_[f] += sides[f] * peaks[0];
    entries_.resize(peaks[0] + peaks[1]);
  }

  double* operator[](int front) { return &entries_[starts_[front]]; }

 private:
  std::vector<std::ptrdiff_t> starts_;
  Array<double> entries_;
};

// Adds the Schur complement of a child, whose rows from `first` on have these `places` in the front.
void extend_add(const double* child, std::ptrdiff_t first, std::span<const std::ptrdiff_t> places, double* front) {
  const std::ptrdiff_t rows = std::ssize(places);
  for (std::ptrdiff_t top = first / strip * strip; top < rows; top += strip) {
    const double* from = child + row_start(top);
    const std::ptrdiff_t end = std::min(top + strip, rows);
    std::array<double*, strip> to{};  // The rows beyond the last are zero.
    for (std::ptrdiff_t i = 0; i < strip; ++i) to[i] = front + row_start(places[std::clamp(top + i, first, end - 1)]);
    for (std::ptrdiff_t j = first; j < top; ++j) {
      const std::ptrdiff_t column = places[j] * strip;
      for (std::ptrdiff_t i = 0; i < strip; ++i) to[i][column] += from[j * strip + i];
    }
    for (std::ptrdiff_t j = std::max(first, top); j < end; ++j) {
      for (std::ptrdiff_t i = j - top; i < end - top; ++i) to[i][places[j] * strip] += from[j * strip + i];
    }
  }
}

}  // namespace

Cholesky::Cholesky(Mat matrix, const Dissection& dissection) : fronts_(fronts_of(matrix, dissection)) {}

double Cholesky::flops() const {
  double sum = 0;
  for (int f = 0; f < fronts_.size(); ++f) {
    const auto rows = static_cast<double>(fronts_.unknowns[f].size());
    const double rest = rows - fronts_.pivots[f];
    sum += (rows * rows * rows - rest * rest * rest) / 3;
  }
  return sum;
}

double Cholesky::entries() const {
  std::ptrdiff_t sum = 0;
  for (int f = 0; f < fronts_.size(); ++f) sum += factor_entries(std::ssize(fronts_.unknowns[f]), fronts_.pivots[f]);
  return static_cast<double>(sum);
}

template <class Real>
void Cholesky::factor(Mat matrix) {
  const LogScope scope("CholeskyFactor");
  const SequentialRows given(matrix);
  FrontStacks stacks(fronts_);
  auto& factor = factor_.emplace<Array<Real>>();
  factor.reserve(static_cast<std::size_t>(entries()));
  constexpr int eliminated = -1;
  std::vector<int> places(given.size);  // of the unknowns in the front
  std::vector<std::ptrdiff_t> of_child;
  std::vector<int> waiting;
  for (int f = 0; f < fronts_.size(); ++f) {
    const std::span<const int> unknowns = fronts_.unknowns[f];
    const std::ptrdiff_t rows = std::ssize(unknowns);
    const std::ptrdiff_t pivots = fronts_.pivots[f];
    double* front = stacks[f];
    std::fill_n(front, front_entries(rows), 0.0);
    for (int i = 0; i < rows; ++i) places[unknowns[i]] = i;
    for (; !waiting.empty() && fronts_.parents[waiting.back()] == f; waiting.pop_back()) {
      of_child.clear();
      for (const int unknown : fronts_.unknowns[waiting.back()]) of_child.push_back(places[unknown]);
      extend_add(stacks[waiting.back()], fronts_.pivots[waiting.back()], of_child, front);
    }
    for (std::ptrdiff_t k = 0; k < pivots; ++k) {
      const double* value = given.values + given.starts[unknowns[k]];
      for (const PetscInt column : given.columns_of(unknowns[k])) {
        if (places[column] != eliminated) front[row_start(places[column]) + k * strip] += *value;
        ++value;
      }
      places[unknowns[k]] = eliminated;
    }
    eliminate(front, rows, pivots);
    for (std::ptrdiff_t s = 0; s < strips_for(rows); ++s) {
      const double* first = front + row_start(s * strip);
      factor.insert(factor.end(), first, first + pivots_in_strip(s, pivots) * strip);
    }
    if (fronts_.parents[f] >= 0) waiting.push_back(f);
  }
  log_flops(flops());
}

template void Cholesky::factor<float>(Mat);
template void Cholesky::factor<double>(Mat);

void Cholesky::solve(Vec b, Vec x) const {
  const LogScope scope("CholeskySolve");
  check(VecCopy(b, x));
  const auto with = [&](const auto& factor) {
    substitute(fronts_, factor, Writing(x).data());
    log_flops(4 * static_cast<double>(factor.size()));
  };
  std::visit(with, factor_);
}

}  // namespace hangfem
