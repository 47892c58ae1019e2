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

}  // namespace

HangingRows::HangingRows(const Families& families, std::vector<int>& hanging) {
  std::size_t entries = 0;
  for (const int node : hanging) entries += families.parents(node).size();
  matrix_.reserve(hanging.size(), entries);
  std::vector<int> kinds;
  for (std::size_t first = 0; first < hanging.size(); first += window, kinds.clear()) {
    const std::span<int> nodes = std::span(hanging).subspan(first, std::min(window, hanging.size() - first));
    std::unordered_map<std::span<const double>, int, WeightsHash, SameWeights> known;
    for (const int node : nodes) kinds.push_back(known.try_emplace(families.weights(node), known.size()).first->second);
    const auto runs = Lists<int>::grouped(static_cast<int>(known.size()), [&](const auto& add) {
      for (std::size_t i = 0; i < nodes.size(); ++i) add(kinds[i], nodes[i]);
    });
    std::ranges::copy(runs.items(), nodes.begin());
    for (int run = 0; run < runs.size(); ++run) {
      const std::span<const double> weights = families.weights(runs[run].front());
      assert(std::abs(std::reduce(weights.begin(), weights.end()) - 1) < 1e-9);  // Constants are kept.
      for (const int node : runs[run]) {
        for (auto weight = weights.begin(); const int parent : families.parents(node)) matrix_.add(parent, *weight++);
        matrix_.end_row();
      }
      runs_.push_back({static_cast<int>(runs[run].size()), static_cast<int>(weights.size())});
      for (const double weight : weights) run_weights_.push_back(weight);
    }
  }
}

void HangingRows::renumber(std::span<const int> numbers) {
  for (int& column : matrix_.columns) column = numbers[column];
}

// Calls work(weights, columns, first row, end) for each run. The commonest lengths are constants.
template <class Real, class Work>
void HangingRows::for_each_run(const Work& work) const {
  const Real* weights = run_weights_.as<Real>();
  const int* columns = matrix_.columns.data();
  int first = 0;
  for (const Run run : runs_) {
    const auto has_length = [&]<std::size_t n>(std::array<Real, n> known) {
      if (run.length != n) return false;
      std::copy_n(weights, n, known.begin());
      work(known, columns, first, first + run.rows);
      return true;
    };
    if (!(has_length(std::array<Real, 2>()) || has_length(std::array<Real, 3>()) || has_length(std::array<Real, 4>()) ||
          has_length(std::array<Real, 5>()) || has_length(std::array<Real, 6>()) ||
          has_length(std::array<Real, 9>()))) {
      work(std::span(weights, run.length), columns, first, first + run.rows);
    }
    weights += run.length;
    columns += std::ptrdiff_t{run.length} * run.rows;
    first += run.rows;
  }
}

template <class Value>
void HangingRows::multiply(const Value* skeleton, Value* hanging) const {
  for_each_run<RealOf<Value>>([=](const auto weights, const int* columns, int first, int end) {
    for (int row = first; row < end; ++row) {
      Value value{};
      for (const auto weight : weights) value += weight * skeleton[*columns++];
      hanging[row] = value;
    }
  });
}

template <class Value>
void HangingRows::add_transposed(const Value* hanging, Value* skeleton) const {
  for_each_run<RealOf<Value>>([=](const auto weights, const int* columns, int first, int end) {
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
