#include "mg/smoothers/subspaces/level_unknowns.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace hangfem {
namespace {

constexpr double rounding = 1e-9;

// The sum of level^power over the cells of all ranks around each node that this rank owns.
std::vector<double> level_moment(const Space& space, int power) {
  std::vector<double> sums(space.nodes().count());
  space.nodes().for_each_cell([&](const Cell& cell, const Element&, std::span<const int> numbers) {
    const double term = std::pow(cell.level, power);
    for (const int number : numbers) sums[number] += term;
  });
  space.add_ghosts_to_owners(sums.data() + space.nodes().interior_count());
  sums.resize(space.owned_nodes());
  return sums;
}

// The levels of the cells around each unknown.
struct LevelsAround {
  OwnedVec mean;
  std::vector<bool> differ;
};

// A discontinuous field has no unknown on an interface, and gets zeros.
LevelsAround levels_around(const DofLayout& layout) {
  LevelsAround levels{make_vector(layout.forest->comm(), layout.size()), std::vector<bool>(layout.size())};
  const Writing mean(levels.mean);
  for (const auto& [space, components, first, size] : layout.fields) {
    if (space == nullptr) continue;
    const std::vector<double> count = level_moment(*space, 0);
    const std::vector<double> sum = level_moment(*space, 1);
    const std::vector<double> squares = level_moment(*space, 2);
    for (int i = 0; i < size; ++i) {
      const int node = i / components;
      mean[first + i] = sum[node] / count[node];
      levels.differ[first + i] = count[node] * squares[node] != sum[node] * sum[node];  // whole numbers, so exact
    }
  }
  return levels;
}

// Whether a row of the prolongation only copies one unknown.
bool is_inherited(Mat prolongation, PetscInt row) {
  PetscInt count = 0;
  const double* weights = nullptr;
  check(MatGetRow(prolongation, row, &count, nullptr, &weights));
  const auto near = [&](double value) {
    return std::count_if(weights, weights + count, [&](double weight) { return std::abs(weight - value) < rounding; });
  };
  const bool inherited = near(1) == 1 && near(0) == count - 1;
  check(MatRestoreRow(prolongation, row, &count, nullptr, &weights));
  return inherited;
}

// The author's order, which ILU needs to give his figures. That of the vectors suits the kernels, and ILU badly.
std::vector<int> vertices_first(const Space& space) {
  using Key = std::tuple<int, TreeOrder, int>;
  std::vector<Key> keys(space.owned_nodes(), {1, {}, 0});
  space.nodes().for_each_cell([&](const Cell& cell, const Element& element, std::span<const int> numbers) {
    for (int i = 0; i < std::ssize(numbers); ++i) {
      if (numbers[i] >= space.owned_nodes()) continue;
      const int facets = std::popcount(table(cell.shape).facets_at(element.nodes()[i], element.degree()));
      keys[numbers[i]] = std::min(keys[numbers[i]], {-facets, cell.order, i});
    }
  });
  std::vector<int> order(space.owned_nodes());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](int a, int b) { return keys[a] < keys[b]; });
  return order;
}

std::vector<bool> frozen_unknowns(const DofLayout& space, const DofLayout& below, Mat prolongation, NodeSet set) {
  std::vector<bool> frozen(space.size());
  if (set == NodeSet::all) return frozen;
  const LevelsAround levels = levels_around(space);
  const OwnedVec earlier = make_vector(space.forest->comm(), space.size());
  if (set == NodeSet::refined) check(MatMult(prolongation, levels_around(below).mean, earlier));
  const Reading mean(levels.mean);
  const Reading mean_below(earlier);
  PetscInt first = 0;
  check(MatGetOwnershipRange(prolongation, &first, nullptr));
  for (int i = 0; i < space.size(); ++i) {
    const bool unrefined = set == NodeSet::refined && mean[i] < mean_below[i] + rounding;
    frozen[i] = (levels.differ[i] || unrefined) && is_inherited(prolongation, first + i);
  }
  return frozen;
}

}  // namespace

Unknowns select_unknowns(const DofLayout& level, const DofLayout& below, Mat prolongation, NodeSet set) {
  const std::vector<bool> frozen = frozen_unknowns(level, below, prolongation, set);
  const auto first = static_cast<PetscInt>(sum_before(level.forest->comm(), level.size()));
  const DofLayout::Field& only = level.fields.front();
  const std::vector<int> nodes = level.fields.size() == 1 ? vertices_first(*only.space) : std::vector<int>();
  Unknowns unknowns;
  for (int k = 0; k < level.size(); ++k) {
    const int i = nodes.empty() ? k : nodes[k / only.components] * only.components + k % only.components;
    if (!frozen[i]) unknowns.push_back(first + i);
  }
  return unknowns;
}

}  // namespace hangfem
