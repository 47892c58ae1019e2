#pragma once

#include <vector>

#include "base/halo.h"
#include "fem/dofs/nodes.h"

namespace hangfem {

/// The nodes of a coarser mesh that lie in each region of a finer one, on whichever rank they are.
struct CoarsePatches {
  /// For the regions of one batch whose coarse cells form the same lattice.
  struct Patch {
    const Batch* batch = nullptr;
    const Lattice* lattice = nullptr;
    std::vector<int> sources;  ///< [lattice node][lane]: a value's number
  };

  std::vector<Patch> patches;
  /// Values are numbered: the coarse nodes of this rank, then copies of other ranks', then one for idle lanes.
  Halo imports;
  int value_count = 0;
};

/// In each region of `fine`, the cells of `coarse` must have one level, which is not below the region's root.
/// Collective.
CoarsePatches find_coarse_patches(const Nodes& coarse, const Nodes& fine);

}  // namespace hangfem
