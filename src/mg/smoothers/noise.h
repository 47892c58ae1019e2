#pragma once

#include "constraint/dof_map.h"

namespace hangfem {

/// Noise that depends on where an unknown is, and not on its number. Collective.
OwnedVec noise(const DofMap& space);
template <class Real>
void fill_with_noise(const DofMap& space, Real* entries);

}  // namespace hangfem
