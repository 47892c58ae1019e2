#pragma once

#include "constraint/coarse_patches.h"
#include "fem/operator/stiffness.h"

namespace hangfem {

/// The blocks of QᵀAQ for the batches of `coarse`. Interpolation in a region needs no other region, so the product is
/// taken block by block: Theorem 1 of MG-Region. Collective.
std::vector<Block> galerkin_blocks(const Stiffness& fine, const CoarsePatches& patches, const Nodes& coarse);

/// The same product of the terms on faces. A coarse side has all that the fine ones in it have, however small a patch.
/// Collective.
FacetMatrices galerkin_facets(const Stiffness& fine, const Nodes& coarse);

}  // namespace hangfem
