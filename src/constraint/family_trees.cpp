#include "constraint/family_trees.h"

#include <algorithm>
#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/topological_sort.hpp>
#include <boost/range/iterator_range_core.hpp>
#include <cassert>

namespace hangfem {
namespace {

// Edges lead from a child's row to that of each parent that hangs too. Parents belong to coarser cells, so there is no
// cycle.
using Graph = boost::compressed_sparse_row_graph<boost::directedS, boost::no_property, boost::no_property,
                                                 boost::no_property, unsigned, std::size_t>;

struct Share {
  int ancestor = 0;
  double weight = 0;
};

}  // namespace

FamilyTrees::FamilyTrees(int node_count, std::size_t expected_parents) : row_of_(node_count, -1) {
  rows_.reserve(0, expected_parents);
}

void FamilyTrees::end_family(int child) {
  if (child >= std::ssize(row_of_)) row_of_.resize(child + 1, -1);
  row_of_[child] = rows_.row_count();
  rows_.end_row();
}

std::vector<std::span<int>> FamilyTrees::sort_by_generation(std::span<int> hanging) const {
  std::vector<bool> waits(row_of_.size());
  for (const int node : hanging) waits[node] = true;
  const auto is_ready = [&](int node) {
    return std::ranges::none_of(parents(node), [&](int parent) { return parent < std::ssize(waits) && waits[parent]; });
  };
  std::vector<std::span<int>> generations;
  while (!hanging.empty()) {
    const std::span<int> later = std::ranges::stable_partition(hanging, is_ready);
    assert(later.size() < hanging.size());
    for (const int node : generations.emplace_back(hanging.begin(), later.begin())) waits[node] = false;
    hanging = later;
  }
  return generations;
}

void FamilyTrees::resolve() {
  const int count = rows_.row_count();
  std::vector<int> children(count);
  for (int node = 0; node < std::ssize(row_of_); ++node) {
    if (hangs(node)) children[row_of_[node]] = node;
  }
  std::vector<std::pair<unsigned, unsigned>> edges;
  for (int row = 0; row < count; ++row) {
    for_each_entry(rows_, row, [&](int parent, double /*weight*/) {
      if (hangs(parent)) edges.emplace_back(row, row_of_[parent]);
    });
  }
  if (edges.empty()) return;
  const Graph graph(boost::edges_are_sorted, edges.begin(), edges.end(), static_cast<unsigned>(count));
  std::vector<unsigned> parents_first;
  std::vector<boost::default_color_type> colours(count);
  boost::topological_sort(graph, std::back_inserter(parents_first), boost::color_map(colours.data()));

  std::vector<Share> shares;
  const auto add_share = [&](int ancestor, double weight) {  // A node may reach one through several parents.
    const auto known = std::ranges::find(shares, ancestor, &Share::ancestor);
    known != shares.end() ? void(known->weight += weight) : shares.push_back({ancestor, weight});
  };
  for (const unsigned row : parents_first) {
    if (boost::out_degree(row, graph) == 0) continue;
    shares.clear();
    for_each_entry(rows_, static_cast<int>(row), [&](int parent, double weight) {
      if (!hangs(parent)) return add_share(parent, weight);
      for_each_entry(rows_, row_of_[parent], [&](int ancestor, double share) { add_share(ancestor, weight * share); });
    });
    for (const auto& [ancestor, weight] : shares) add(ancestor, weight);
    end_family(children[row]);
  }
}

}  // namespace hangfem
