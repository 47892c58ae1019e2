#pragma once

#include "constraint/function_space.h"
#include "mg/smoothers/subspaces/subspace.h"

namespace hangfem {

/// Makes `pc` a PCSHELL for the additive Vanka smoother of a saddle-point problem on `space`, which must outlive it.
/// It solves with the operator's block on each of the `vanka_patches`, and averages the results where they overlap.
/// The operator needs entries, and the first two fields are the velocity and the pressure. With a `subspace`, the
/// patches are cut down to it.
///
/// As a symmetric preconditioner, its left half scales the equations. GMRES then minimises a residual in which all
/// fields count alike, whatever their units. Collective.
void use_vanka(PC pc, const FunctionSpace& space, const Unknowns* subspace = nullptr);

}  // namespace hangfem
