#include "constraint/family_trees.h"

#include <algorithm>
#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/topological_sort.hpp>
#include <boost/iterator/transform_iterator.hpp>
#include <boost/range/iterator_range_core.hpp>

namespace hangfem {
namespace {

// Edges lead from child to parent. Parents belong to coarser cells, so there is no cycle.
using Graph = boost::compressed_sparse_row_graph<boost::directedS, boost::no_property, ConstraintEntry,
                                                 boost::no_property, unsigned, std::size_t>;

struct Share {
  int ancestor = 0;
  double weight = 0;
};

// Sums the shares of each ancestor, which a node may reach through several parents.
void append_merged(std::vector<Share>& shares, std::vector<Share>& to) {
  std::sort(shares.begin(), shares.end(), [](const Share& a, const Share& b) { return a.ancestor < b.ancestor; });
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (i > 0 && shares[i].ancestor == shares[i - 1].ancestor) {
      to.back().weight += shares[i].weight;
    } else {
      to.push_back(shares[i]);
    }
  }
}

}  // namespace

Weights resolve_family_trees(int node_count, std::span<const ConstraintEntry> entries) {
  const auto ends = [](const ConstraintEntry& edge) { return std::pair<unsigned, unsigned>(edge.child, edge.parent); };
  const Graph graph(boost::edges_are_unsorted_multi_pass, boost::make_transform_iterator(entries.data(), +ends),
                    boost::make_transform_iterator(entries.data() + entries.size(), +ends), entries.data(), node_count);
  std::vector<unsigned> parents_first;
  std::vector<boost::default_color_type> colours(node_count);
  boost::topological_sort(graph, std::back_inserter(parents_first), boost::color_map(colours.data()));

  std::vector<Share> resolved;
  std::vector<std::pair<std::size_t, std::size_t>> ranges(node_count);
  std::vector<Share> shares;
  for (const unsigned node : parents_first) {
    shares.clear();
    for (const Graph::edge_descriptor edge : boost::make_iterator_range(boost::out_edges(node, graph))) {
      const auto [child, parent, weight] = graph[edge];
      if (boost::out_degree(static_cast<unsigned>(parent), graph) == 0) shares.push_back({parent, weight});
      for (std::size_t k = ranges[parent].first; k < ranges[parent].second; ++k) {
        shares.push_back({resolved[k].ancestor, weight * resolved[k].weight});
      }
    }
    ranges[node].first = resolved.size();
    append_merged(shares, resolved);
    ranges[node].second = resolved.size();
  }

  Weights rows;
  for (const auto& [first, last] : ranges) {
    for (const auto& [ancestor, weight] : std::span(resolved).subspan(first, last - first)) rows.add(ancestor, weight);
    rows.end_row();
  }
  return rows;
}

}  // namespace hangfem
