#pragma once

#include <vector>

#include "constraint/family_trees.h"
#include "fem/dofs/nodes.h"

namespace hangfem {

/// What the cells around them make of the nodes of a skeleton.
struct HangingNodes {
  /// The rank of the coarsest cell around each node. It owns the node.
  std::vector<int> owners;
  /// A node hangs if it is not a node of that cell. Its parents are the cell's nodes on the edge or face where it lies.
  FamilyTrees families;
  std::vector<int> images;  ///< those that hang only because the cell has them on the other side of a seam
};

/// Finds the hanging nodes of `skeleton`, their parents, and theirs in turn. Ancestors that lie outside this rank's
/// cells are added to the skeleton's names. Collective.
HangingNodes find_hanging_nodes(const Forest& forest, Basis basis, Nodes::Skeleton& skeleton);

}  // namespace hangfem
