#pragma once

#include <string>
#include <vector>

#include "mesh/shape.h"

namespace hangfem {

struct TreeFacet {
  int tree = 0;
  int facet = 0;

  auto operator<=>(const TreeFacet&) const = default;
};

/// A physical group of the coarse mesh. Its lists are sorted, and one of them is empty.
struct Group {
  int number = 0;
  std::string name;  ///< its number, if the file gives no name
  std::vector<int> trees;
  std::vector<TreeFacet> facets;  ///< a face inside the domain is listed from both sides
};

/// Some facets of each tree.
using FacetMask = std::vector<FacetSet>;

}  // namespace hangfem
