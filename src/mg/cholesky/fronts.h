#pragma once

#include <vector>

#include "base/lists.h"

namespace hangfem {

struct Graph;

/// The dense matrices of a multifrontal factorisation. Each follows the subtrees of its children.
struct Fronts {
  /// For a graph whose nodes are eliminated in that `order`, or in one with the same fill.
  Fronts(const Graph& graph, std::span<const int> order);

  [[nodiscard]] int size() const { return unknowns.size(); }

  Lists<int> unknowns;       ///< of each front, in the order of elimination
  std::vector<int> pivots;   ///< how many of those it eliminates
  std::vector<int> parents;  ///< or -1
  int most_rows = 0;
};

}  // namespace hangfem
