#pragma once

#include "constraint/space.h"

namespace hangfem {

/// Noise that depends on where an unknown is, and not on its number. Collective.
OwnedVec noise(const Space& space);
template <class Real>
void fill_with_noise(const Space& space, Real* entries);

}  // namespace hangfem
