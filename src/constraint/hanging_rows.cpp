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

HangingRows::HangingRows(const FamilyTrees& families, std::vector<int>& hanging) {
  parents_.reserve(families.parent_count());
  for (const std::span<int> generation : families.sort_by_generation(hanging)) {
    for (std::size_t first = 0; first < generation.size(); first += window)
      add_runs(families, generation.subspan(first, std::min(window, generation.size() - first)));
  }
}

void HangingRows::add_runs(const FamilyTrees& families, std::span<int> nodes) {
  std::unordered_map<std::span<const double>, int, WeightsHash, SameWeights> known;
  std::vector<int> kinds;
  for (const int node : nodes) kinds.push_back(known.try_emplace(families.weights(node), known.size()).first->second);
  const auto runs = Lists<int>::grouped(static_cast<int>(known.size()), [&](const auto& add) {
    for (std::size_t i = 0; i < nodes.size(); ++i) add(kinds[i], nodes[i]);
  });
  std::ranges::copy(runs.items(), nodes.begin());
  for (int run = 0; run < runs.size(); ++run) {
    const std::span<const double> weights = families.weights(runs[run].front());
    assert(std::abs(std::reduce(weights.begin(), weights.end()) - 1) < 1e-9);  // Constants are kept.
    const int first = std::exchange(row_count_, row_count_ + static_cast<int>(runs[run].size()));
    runs_.push_back(
        {first, row_count_, static_cast<int>(weights.size()), parents_.size(), weights_.all<double>().size()});
    for (const int node : runs[run]) std::ranges::copy(families.parents(node), std::back_inserter(parents_));
    for (const double weight : weights) weights_.push_back(weight);
  }
}

void HangingRows::renumber(std::span<const int> numbers) {
  for (int& parent : parents_) parent = numbers[parent];
  first_hanging_ = static_cast<int>(numbers.size()) - row_count_;
}

// Calls work(node, weights, parents) for each row. The commonest lengths are constants.
template <class Real, class Work>
void HangingRows::visit(const Run& run, const Work& work) const {
  const std::span<const Real> weights = weights_.all<Real>().subspan(run.first_weight, run.length);
  const auto visit_rows = [&](const auto& known) {
    const int* parents = &parents_[run.first_parent];
    for (int node = first_hanging_ + run.first, end = first_hanging_ + run.end; node < end;
         ++node, parents += known.size())
      work(node, known, parents);
  };
  const auto has_length = [&]<std::size_t n>(std::array<Real, n> known) {
    if (run.length != n) return false;
    std::copy_n(weights.begin(), n, known.begin());
    visit_rows(known);
    return true;
  };
  if (!(has_length(std::array<Real, 2>()) || has_length(std::array<Real, 3>()) || has_length(std::array<Real, 4>()) ||
        has_length(std::array<Real, 5>()) || has_length(std::array<Real, 6>()) || has_length(std::array<Real, 9>())))
    visit_rows(weights);
}

const SparseRows<int>& HangingRows::ancestors() const {
  if (ancestors_) return *ancestors_;
  FamilyTrees families(first_hanging_ + row_count_, parents_.size());
  for (const Run& run : runs_) {
    visit<double>(run, [&](int node, const auto& weights, const int* parents) {
      for (const double weight : weights) families.add(*parents++, weight);
      families.end_family(node);
    });
  }
  families.resolve();
  SparseRows<int>& rows = ancestors_.emplace();
  for (int node = first_hanging_; node < first_hanging_ + row_count_; ++node, rows.end_row()) {
    for (auto weight = families.weights(node).begin(); const int ancestor : families.parents(node))
      rows.add(ancestor, *weight++);
  }
  return rows;
}

template <class Value>
void HangingRows::multiply(Value* skeleton) const {
  for (const Run& run : runs_) {
    visit<RealOf<Value>>(run, [=](int node, const auto& weights, const int* parents) {
      Value value{};
      for (const auto weight : weights) value += weight * skeleton[*parents++];
      skeleton[node] = value;
    });
  }
}

template <class Value>
void HangingRows::add_transposed(Value* skeleton) const {
  std::for_each(runs_.rbegin(), runs_.rend(), [&](const Run& run) {
    visit<RealOf<Value>>(run, [=](int node, const auto& weights, const int* parents) {
      const Value value = skeleton[node];
      for (const auto weight : weights) skeleton[*parents++] += weight * value;
    });
  });
}

void HangingRows::add_with_squares(double* skeleton) const {
  std::for_each(runs_.rbegin(), runs_.rend(), [&](const Run& run) {
    visit<double>(run, [=](int node, const auto& weights, const int* parents) {
      for (const double weight : weights) skeleton[*parents++] += weight * weight * skeleton[node];
    });
  });
}

template void HangingRows::multiply(float*) const;
template void HangingRows::multiply(double*) const;
template void HangingRows::multiply(Quad<float>*) const;
template void HangingRows::multiply(Quad<double>*) const;
template void HangingRows::add_transposed(float*) const;
template void HangingRows::add_transposed(double*) const;
template void HangingRows::add_transposed(Quad<float>*) const;
template void HangingRows::add_transposed(Quad<double>*) const;

}  // namespace hangfem
