#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "mesh/shape.h"

namespace hangfem {

struct TreeFacet {
  int tree = 0;
  int facet = 0;

  auto operator<=>(const TreeFacet&) const = default;
};

/// Edges and vertices of the file, in ascending order: each by its lower and its higher vertex, or by its vertex and
/// −1. The ends of the edges are among them.
using Wire = std::vector<std::array<int, 2>>;

/// A physical group of the coarse mesh. Its lists are sorted, and it has only one of the first three.
struct Group {
  int number = 0;
  std::string name;  ///< its number, if the file gives no name
  std::vector<int> trees;
  std::vector<TreeFacet> facets;  ///< a face inside the domain is listed from both sides
  Wire wire;                      ///< if it has fewer dimensions than a face
  std::vector<Vec3> strays;       ///< the centres of its faces, edges or points that no cell has
  int dimension = 0;              ///< of its cells, faces, curves or points
};

/// Some facets of each tree.
using FacetMask = std::vector<FacetSet>;

inline bool has(const FacetMask& mask, TreeFacet facet) { return (mask[facet.tree] >> facet.facet & 1U) != 0; }

inline bool is_empty(const FacetMask& mask) {
  return std::all_of(mask.begin(), mask.end(), [](FacetSet facets) { return facets == 0; });
}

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
