#pragma once

#include <span>

#include "base/range.h"
#include "fem/operator/block.h"
#include "fem/operator/physics.h"

namespace hangfem {

/// What a sample of coefficients spans.
struct MaterialRange {
  Range stiffness;
  Range reaction;
  double peclet = 0;  ///< the greatest speed times half the spacing of the nodes, over the diffusivity
};

/// Evaluates the form on a batch, and keeps the result in the kind of block that is fastest for it. Adds the materials
/// that it meets to the range of their tree. Throws an InputError where a coefficient is out of range.
Block sample_block(const Nodes& nodes, const Batch& batch, const Form& form, std::span<MaterialRange> ranges);

}  // namespace hangfem
