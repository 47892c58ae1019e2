#include "mesh/connectivity.h"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <map>

namespace hangfem {

std::vector<std::vector<int>> loose_parts(const CoarseMesh& mesh, Joint joint,
                                          const std::function<bool(int)>& is_held) {
  const int ground = mesh.tree_count();
  boost::disjoint_sets_with_storage<> sets(ground + 1);
  for (int tree = 0; tree < ground; ++tree) {
    if (is_held(tree)) sets.union_set(tree, ground);
    if (joint == Joint::vertex) {
      for (const int vertex : mesh.vertices(tree)) sets.union_set(tree, mesh.trees_around(vertex).front());
    }
    for (int facet = 0; facet < std::ssize(table(mesh.root(tree).shape).facets); ++facet) {
      sets.union_set(tree, mesh.tree_across({tree, facet}).value_or(tree));
    }
  }
  std::vector<std::vector<int>> parts;
  std::map<std::size_t, std::size_t> numbers;
  for (int tree = 0; tree < ground; ++tree) {
    if (sets.find_set(tree) == sets.find_set(ground)) continue;
    const std::size_t part = numbers.try_emplace(sets.find_set(tree), parts.size()).first->second;
    parts.resize(numbers.size());
    parts[part].push_back(tree);
  }
  return parts;
}

}  // namespace hangfem
