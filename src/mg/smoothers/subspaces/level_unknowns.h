#pragma once

#include "constraint/function_space.h"
#include "mg/smoothers/subspaces/subspace.h"

namespace hangfem {

/// Which unknowns of a level a smoother relaxes. An interface node lies in cells of two different levels.
enum class NodeSet : std::uint8_t {
  all,
  off_interfaces,  ///< W_k of the dissertation's Def. 3.1.2
  refined          ///< those of W_k inside the cells that the level below lacks (Def. 2.3.5)
};

/// This rank's part of a set: vertices first, then the nodes on edges, on faces and inside cells, each kind in the
/// order of the cells. Several fields keep the order of the vectors. `prolongation` is the assembled one from the space
/// `below`.
///
/// A node is left out only if it is an unknown below too, or nothing would ever correct it. In the dissertation's
/// hierarchy every interface node is; in one that coarsens both sides of an interface at once, some are not.
/// Collective.
Unknowns select_unknowns(const FunctionSpace& level, const FunctionSpace& below, Mat prolongation, NodeSet set);

}  // namespace hangfem
