#include "constraint/family_trees.h"

#include <algorithm>
#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/topological_sort.hpp>
#include <boost/range/iterator_range_core.hpp>

#include "base/lists.h"

namespace hangfem {
namespace {

// Edges lead from a child to each parent that hangs too. Parents belong to coarser cells, so there is no cycle.
using Graph = boost::compressed_sparse_row_graph<boost::directedS, boost::no_property, boost::no_property,
                                                 boost::no_property, unsigned, std::size_t>;

struct Share {
  int ancestor = 0;
  double weight = 0;
};

// A node may reach an ancestor through several parents.
void add_share(const Share& share, std::vector<Share>& shares) {
  const auto known = std::ranges::find(shares, share.ancestor, &Share::ancestor);
  known != shares.end() ? void(known->weight += share.weight) : shares.push_back(share);
}

}  // namespace

Weights resolve_family_trees(int node_count, std::span<const ConstraintEntry> entries) {
  const auto parents = Lists<Share>::grouped(node_count, [&](const auto& add) {
    for (const auto& [child, parent, weight] : entries) add(child, {parent, weight});
  });
  std::vector<bool> hangs(node_count);
  for (const ConstraintEntry& entry : entries) hangs[entry.child] = true;
  std::vector<std::pair<unsigned, unsigned>> edges;
  for (const auto& [child, parent, weight] : entries) {
    if (hangs[parent]) edges.emplace_back(child, parent);
  }
  const Graph graph(boost::edges_are_unsorted_multi_pass, edges.begin(), edges.end(), edges.empty() ? 0 : node_count);
  std::vector<unsigned> parents_first;
  std::vector<boost::default_color_type> colours(boost::num_vertices(graph));
  boost::topological_sort(graph, std::back_inserter(parents_first), boost::color_map(colours.data()));

  Lists<Share> resolved;  // of the nodes whose parents are not their ancestors
  std::vector<int> lists(node_count, -1);
  const auto ancestors = [&](int node) { return lists[node] >= 0 ? resolved[lists[node]] : parents[node]; };
  std::vector<Share> shares;
  for (const unsigned node : parents_first) {
    if (boost::out_degree(node, graph) == 0) continue;
    shares.clear();
    for (const auto& [parent, weight] : parents[static_cast<int>(node)]) {
      if (!hangs[parent]) add_share({parent, weight}, shares);
      for (const Share& share : ancestors(parent)) add_share({share.ancestor, weight * share.weight}, shares);
    }
    std::ranges::sort(shares, {}, &Share::weight);
    lists[node] = resolved.size();
    resolved.append(shares);
  }
  Weights rows;
  rows.reserve(node_count, entries.size() + resolved.items().size());
  for (int node = 0; node < node_count; ++node) {
    for (const auto& [ancestor, weight] : ancestors(node)) rows.add(ancestor, weight);
    rows.end_row();
  }
  return rows;
}

}  // namespace hangfem
