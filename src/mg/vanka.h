#pragma once

#include "constraint/mixed_space.h"

namespace hangfem {

/// Makes `pc` a PCSHELL for the additive Vanka smoother of a saddle-point problem on `space`, which must outlive it.
/// It solves with the operator's block on each of the `vanka_patches`, and averages the results where they overlap.
/// The operator needs entries, and the fields before `pressure` are the velocity.
///
/// As a symmetric preconditioner, its left half scales the equations. GMRES then minimises a residual in which all
/// fields count alike, whatever their units. Collective.
void use_vanka(PC pc, const MixedSpace& space, int pressure);

}  // namespace hangfem
