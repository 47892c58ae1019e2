#pragma once

#include "constraint/function_space.h"

namespace hangfem {

/// This rank's patches for `use_vanka`, as global indices in ascending order. A discontinuous pressure gives a patch
/// for each cell. A continuous one gives a patch for each vertex, with the nodes inside the union of its cells.
/// Collective.
Lists<PetscInt> vanka_patches(const FunctionSpace& space, int pressure);

}  // namespace hangfem
