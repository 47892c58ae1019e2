#include "constraint/family_trees.h"

#include <algorithm>
#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/topological_sort.hpp>
#include <boost/range/iterator_range_core.hpp>

namespace hangfem {
namespace {

// Edges lead from a family to that of each parent that hangs too. That belongs to a coarser cell, so there is no cycle.
using Graph = boost::compressed_sparse_row_graph<boost::directedS, boost::no_property, boost::no_property,
                                                 boost::no_property, unsigned, std::size_t>;

}  // namespace

int FamilyTrees::add_family(std::span<const int> parents) {
  parents_.append(parents);
  return parents_.size() - 1;
}

int FamilyTrees::add_weights(std::span<const double> weights) {
  weights_.append(weights);
  return weights_.size() - 1;
}

void FamilyTrees::add_child(int node, Child child) {
  if (node >= std::ssize(children_)) children_.resize(node + 1);
  children_[node] = child;
}

Lists<int> FamilyTrees::generations() const {
  const int count = parents_.size();
  std::vector<std::pair<unsigned, unsigned>> edges;
  for (int family = 0; family < count; ++family) {
    for (const int parent : parents_[family]) {
      if (hangs(parent)) edges.emplace_back(family, child(parent).family);
    }
  }
  const Graph graph(boost::edges_are_sorted, edges.begin(), edges.end(), static_cast<unsigned>(count));
  std::vector<unsigned> parents_first;
  std::vector<boost::default_color_type> colours(count);
  boost::topological_sort(graph, std::back_inserter(parents_first), boost::color_map(colours.data()));

  std::vector<int> generations(count);
  int last = 0;
  for (const unsigned family : parents_first) {
    for (const unsigned older : boost::make_iterator_range(boost::adjacent_vertices(family, graph)))
      generations[family] = std::max(generations[family], generations[older] + 1);
    last = std::max(last, generations[family]);
  }
  return Lists<int>::grouped(last + 1, [&](const auto& add) {
    for (int family = 0; family < count; ++family) add(generations[family], family);
  });
}

}  // namespace hangfem
