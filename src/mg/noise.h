#pragma once

#include "constraint/space.h"

namespace hangfem {

/// Noise that depends on where an unknown is, and not on its number. Collective.
OwnedVec noise(const Space& space);

}  // namespace hangfem
