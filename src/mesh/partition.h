#pragma once

#include "mesh/forest.h"

namespace hangfem {

/// The same cells with an equal share of the work on each rank, in regions that are as large as that allows. Siblings
/// that are all leaves end up in one region, so they can be merged without communication. Collective.
Forest partition(const Forest& forest);

/// The number of degree-1 nodes that a region adds to a large mesh.
double node_weight(const Region& region);

}  // namespace hangfem
