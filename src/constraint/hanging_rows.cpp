#include "constraint/hanging_rows.h"

#include <Eigen/Core>
#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>

#include "fem/element/element.h"

namespace hangfem {
namespace {

// Families are sorted within stretches of this many, whose nodes lie together and so stay in the cache.
constexpr std::size_t window = 16384;
// Few have more children than this, and those are left in their order.
constexpr std::size_t most_sorted = 31;
constexpr std::size_t most_parents = std::size_t{max_degree + 1} * (max_degree + 1);

// Eigen's vectors run along the parents, or the components. The compiler's own would run along the few children.
template <class Value, class Parents>
struct Shapes {
  using Real = RealOf<Value>;
  static constexpr int components = std::is_same_v<Value, Real> ? 1 : 4;
  static constexpr int most = static_cast<int>(std::min(Parents::extent, most_parents));
  static constexpr int count = Parents::extent == std::dynamic_extent ? Eigen::Dynamic : most;

  using Row = Eigen::Matrix<Real, count, 1>;
  using AtNode = Eigen::Matrix<Real, 1, components>;
  using AtParents = Eigen::Matrix<Real, count, components, components == 1 ? Eigen::ColMajor : Eigen::RowMajor, most>;

  static auto at(Value* node) { return AtNode::Map(reinterpret_cast<Real*>(node)); }
};

}  // namespace

HangingRows::HangingRows(const FamilyTrees& families, std::vector<int>& hanging) {
  const auto children = Lists<int>::grouped(families.parents().size(), [&](const auto& add) {
    for (const int node : hanging) add(families.child(node).family, node);
  });
  hanging.clear();
  parents_.reserve(families.parents().items().size());
  first_weights_.reserve(children.items().size());
  weights_ = Reals({families.weights().items().begin(), families.weights().items().end()});
  std::size_t earlier_runs = 0;  // No run spans two generations.
  const auto add_family = [&](int family) {
    const std::span<const int> parents = families.parents()[family];
    const std::array sizes{static_cast<int>(parents.size()), static_cast<int>(children[family].size())};
    if (runs_.size() == earlier_runs || runs_.back().sizes != sizes)
      runs_.push_back({sizes, static_cast<int>(hanging.size()), 0, parents_.size()});
    ++runs_.back().families;
    std::ranges::copy(parents, std::back_inserter(parents_));
    for (const int node : children[family]) {
      const std::span<const double> weights = families.weights()[families.child(node).weights];
      assert(std::abs(std::reduce(weights.begin(), weights.end()) - 1) < 1e-9);  // Constants are kept.
      first_weights_.push_back(static_cast<int>(weights.data() - families.weights().items().data()));
      hanging.push_back(node);
    }
  };
  const Lists<int> generations = families.generations();
  for (int generation = 0; generation < generations.size(); ++generation) {
    for (std::span<const int> left = generations[generation]; !left.empty();) {
      const std::span<const int> near = left.first(std::min(window, left.size()));
      const auto by_sizes = Lists<int>::grouped((most_parents + 1) * (most_sorted + 1), [&](const auto& add) {
        for (const int family : near) {
          add(static_cast<int>(families.parents()[family].size() * (most_sorted + 1) +
                               std::min(children[family].size(), most_sorted)),
              family);
        }
      });
      std::ranges::for_each(by_sizes.items(), add_family);
      left = left.subspan(near.size());
    }
    earlier_runs = runs_.size();
  }
}

void HangingRows::renumber(std::span<const int> numbers) {
  for (int& parent : parents_) parent = numbers[parent];
  first_hanging_ = static_cast<int>(numbers.size() - first_weights_.size());
}

// Calls work(parents, first row, end) for each family. The commonest numbers of parents are constants.
template <class Work>
void HangingRows::visit(const Run& run, const Work& work) const {
  const auto has_size = [&]<std::size_t n>(std::integral_constant<std::size_t, n> /*size*/) {
    const auto [parent_count, child_count] = run.sizes;
    if (n != std::dynamic_extent && parent_count != static_cast<int>(n)) return false;
    const int* parents = parents_.data() + run.first_parent;
    for (int row = run.first_row, left = run.families; left > 0; --left, row += child_count, parents += parent_count)
      work(std::span<const int, n>(parents, parent_count), row, row + child_count);
    return true;
  };
  [&]<std::size_t... n>(std::index_sequence<n...> /*sizes*/) {
    return (has_size(std::integral_constant<std::size_t, n>()) || ...);
  }
  (std::index_sequence<2, 3, 4, 6, 9, std::dynamic_extent>());
}

const SparseRows<int>& HangingRows::ancestors() const {
  if (ancestors_) return *ancestors_;
  SparseRows<int>& rows = ancestors_.emplace();
  const auto add = [&](int ancestor, double weight) {  // A node may reach one through several parents.
    const auto known = std::find(rows.columns.begin() + rows.starts.back(), rows.columns.end(), ancestor);
    known != rows.columns.end() ? void(rows.values[known - rows.columns.begin()] += weight)
                                : rows.add(ancestor, weight);
  };
  const auto add_parent = [&](int parent, double weight) {
    if (weight == 0) return;
    if (parent < first_hanging_) return add(parent, weight);
    for_each_entry(rows, parent - first_hanging_, [&](int ancestor, double share) { add(ancestor, weight * share); });
  };
  for (const Run& run : runs_) {
    visit(run, [&](std::span<const int> parents, int first, int end) {
      for (int row = first; row < end; ++row, rows.end_row()) {
        for (const double* weight = weights_.as<double>() + first_weights_[row]; const int parent : parents)
          add_parent(parent, *weight++);
      }
    });
  }
  return rows;
}

template <class Value>
void HangingRows::multiply(Value* skeleton) const {
  const auto work = [skeleton, hanging = skeleton + first_hanging_, all = weights_.as<RealOf<Value>>(),
                     starts = first_weights_.data()]<class Parents>(Parents parents, int first, int end) {
    using Own = Shapes<Value, Parents>;
    const Eigen::Index n = std::ssize(parents);
    typename Own::AtParents values(n, Own::components);
    for (Eigen::Index j = 0; j < n; ++j) values.row(j) = Own::at(skeleton + parents[j]);
    for (int row = first; row < end; ++row)
      Own::at(hanging + row) = Own::Row::Map(all + starts[row], n).transpose().lazyProduct(values);
  };
  for (const Run& run : runs_) visit(run, work);
}

template <class Value>
void HangingRows::add_to_parents(const RealOf<Value>* all, Value* skeleton) const {
  const auto work = [skeleton, all, hanging = skeleton + first_hanging_, starts = first_weights_.data()]<class Parents>(
                        Parents parents, int first, int end) {
    using Own = Shapes<Value, Parents>;
    const Eigen::Index n = std::ssize(parents);
    typename Own::AtParents sums = Own::AtParents::Zero(n, Own::components);
    for (int row = first; row < end; ++row)
      sums += Own::Row::Map(all + starts[row], n).lazyProduct(Own::at(hanging + row));
    for (Eigen::Index j = 0; j < n; ++j) Own::at(skeleton + parents[j]) += sums.row(j);
  };
  std::for_each(runs_.rbegin(), runs_.rend(), [&](const Run& run) { visit(run, work); });
}

template <class Value>
void HangingRows::add_transposed(Value* skeleton) const {
  add_to_parents(weights_.as<RealOf<Value>>(), skeleton);
}

void HangingRows::add_with_squares(double* skeleton) const {
  std::vector<double> squares;
  for (const double weight : weights_.all<double>()) squares.push_back(weight * weight);
  add_to_parents(squares.data(), skeleton);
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
