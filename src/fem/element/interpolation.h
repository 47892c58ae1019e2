#pragma once

#include <vector>

#include "base/reals.h"
#include "fem/element/lattice.h"

namespace hangfem {

/// Evaluates a function on one lattice at the nodes of a finer lattice of the same region.
struct Interpolation {
  Weights matrix;  ///< [fine node][coarse node]
  Weights transpose;
  Weights injection;              ///< [coarse node][fine node]: 1 where the two are the same point
  std::vector<int> coarse_nodes;  ///< all of them, for the kernels that take a list
};

const Interpolation& interpolation(const Lattice& coarse, const Lattice& fine);

}  // namespace hangfem
