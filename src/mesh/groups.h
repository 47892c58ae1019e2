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

inline bool has(const FacetMask& mask, TreeFacet facet) { return (mask[facet.tree] >> facet.facet & 1U) != 0; }

inline FacetMask operator|(FacetMask a, const FacetMask& b) {
  for (std::size_t tree = 0; tree < a.size(); ++tree) a[tree] |= b[tree];
  return a;
}

/// Those of `a` that are not in `b`.
inline FacetMask operator-(FacetMask a, const FacetMask& b) {
  for (std::size_t tree = 0; tree < a.size(); ++tree) a[tree] &= ~b[tree];
  return a;
}

}  // namespace hangfem
