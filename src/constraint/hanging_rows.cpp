#include "constraint/hanging_rows.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <unordered_map>

#include "base/lists.h"

namespace hangfem {
namespace {

// Rows are sorted within stretches of this many, whose nodes lie together and so stay in the cache.
constexpr std::size_t window = 8192;

struct WeightsHash {
  std::size_t operator()(std::span<const double> weights) const noexcept {
    return std::bit_cast<std::uint64_t>(weights.front() + std::numbers::pi * weights.back()) + weights.size();
  }
};

struct SameWeights {
  bool operator()(std::span<const double> a, std::span<const double> b) const { return std::ranges::equal(a, b); }
};

std::span<const double> weights_of(const Weights& matrix, int row) {
  return matrix.values.all<double>().subspan(matrix.starts[row], matrix.starts[row + 1] - matrix.starts[row]);
}

// Calls work(weights, columns, first row, end) for each run. The commonest lengths are constants.
template <class Real, class Work>
void for_each_run(const Weights& matrix, const std::vector<int>& starts, const Work& work) {
  std::vector<Real> weights;
  for (std::size_t run = 1; run < starts.size(); ++run) {
    const std::span<const double> exact = weights_of(matrix, starts[run - 1]);
    const int* columns = &matrix.columns[matrix.starts[starts[run - 1]]];
    const auto has_length = [&]<std::size_t n>(std::array<Real, n> known) {
      if (exact.size() != n) return false;
      std::ranges::copy(exact, known.begin());
      work(known, columns, starts[run - 1], starts[run]);
      return true;
    };
    if (has_length(std::array<Real, 2>()) || has_length(std::array<Real, 3>()) || has_length(std::array<Real, 4>()) ||
        has_length(std::array<Real, 5>()) || has_length(std::array<Real, 6>()) || has_length(std::array<Real, 9>())) {
      continue;
    }
    weights.assign(exact.begin(), exact.end());
    work(std::span<const Real>(weights), columns, starts[run - 1], starts[run]);
  }
}

}  // namespace

HangingRows::HangingRows(const Weights& families, std::vector<int>& hanging) {
  matrix_.reserve(hanging.size(), families.columns.size());
  std::vector<int> kinds;
  for (std::size_t first = 0; first < hanging.size(); first += window, kinds.clear()) {
    const std::span<int> nodes = std::span(hanging).subspan(first, std::min(window, hanging.size() - first));
    std::unordered_map<std::span<const double>, int, WeightsHash, SameWeights> known;
    for (const int node : nodes)
      kinds.push_back(known.try_emplace(weights_of(families, node), known.size()).first->second);
    const auto runs = Lists<int>::grouped(static_cast<int>(known.size()), [&](const auto& add) {
      for (std::size_t i = 0; i < nodes.size(); ++i) add(kinds[i], nodes[i]);
    });
    std::ranges::copy(runs.items(), nodes.begin());
    for (int run = 0; run < runs.size(); ++run) {
      const std::span<const double> weights = weights_of(families, runs[run].front());
      assert(std::abs(std::reduce(weights.begin(), weights.end()) - 1) < 1e-9);  // Constants are kept.
      for (const int node : runs[run]) {
        for (int k = families.starts[node]; const double weight : weights) matrix_.add(families.columns[k++], weight);
        matrix_.end_row();
      }
      run_starts_.push_back(matrix_.row_count());
    }
  }
}

void HangingRows::renumber(std::span<const int> numbers) {
  for (int& column : matrix_.columns) column = numbers[column];
}

template <class Value>
void HangingRows::multiply(const Value* skeleton, Value* hanging) const {
  for_each_run<RealOf<Value>>(matrix_, run_starts_, [=](const auto weights, const int* columns, int first, int end) {
    for (int row = first; row < end; ++row) {
      Value value{};
      for (const auto weight : weights) value += weight * skeleton[*columns++];
      hanging[row] = value;
    }
  });
}

template <class Value>
void HangingRows::add_transposed(const Value* hanging, Value* skeleton) const {
  for_each_run<RealOf<Value>>(matrix_, run_starts_, [=](const auto weights, const int* columns, int first, int end) {
    for (int row = first; row < end; ++row) {
      const Value value = hanging[row];
      for (const auto weight : weights) skeleton[*columns++] += weight * value;
    }
  });
}

template void HangingRows::multiply(const float*, float*) const;
template void HangingRows::multiply(const double*, double*) const;
template void HangingRows::multiply(const Quad<float>*, Quad<float>*) const;
template void HangingRows::multiply(const Quad<double>*, Quad<double>*) const;
template void HangingRows::add_transposed(const float*, float*) const;
template void HangingRows::add_transposed(const double*, double*) const;
template void HangingRows::add_transposed(const Quad<float>*, Quad<float>*) const;
template void HangingRows::add_transposed(const Quad<double>*, Quad<double>*) const;

}  // namespace hangfem
