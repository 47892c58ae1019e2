#pragma once

// The instruction sets that kernels are compiled for, of which one is chosen at run time: AVX-512, AVX2, NEON, and any
// processor. Include this before Highway. The others are left out because they add nothing to these, or because their
// vectors have no size at compile time, and so cannot be the elements of arrays.

// Highway numbers each family's targets in falling order of merit, so these masks hold for those that it adds later.
#define HANGFEM_BEYOND(target) ((target)-1)
#define HWY_DISABLED_TARGETS \
  (HANGFEM_BEYOND(HWY_AVX3) | (HANGFEM_BEYOND(HWY_NEON) & ~HANGFEM_BEYOND(2 * HWY_AVX2)) | HWY_RVV)
