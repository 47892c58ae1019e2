#pragma once

#include <span>
#include <vector>

#include "base/reals.h"

namespace hangfem {

/// A hanging node takes `weight` times the value of `parent`, summed over its parents.
struct ConstraintEntry {
  int child = 0;
  int parent = 0;
  double weight = 0;
};

/// Follows the family trees of hanging nodes, whose parents may hang too, down to ancestors that do not. Returns a row
/// for each node, with each of its ancestors once; a node without parents has an empty row. A row is sorted by weight
/// if the entries are. These are the columns of Φ in the dissertation's Eq. 1.9. The parents of a node must be those of
/// one cell, which keeps out its "uncles".
Weights resolve_family_trees(int node_count, std::span<const ConstraintEntry> entries);

}  // namespace hangfem
