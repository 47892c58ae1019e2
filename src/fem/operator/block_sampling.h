#pragma once

#include <span>

#include "base/range.h"
#include "fem/dofs/batch.h"
#include "fem/operator/block.h"
#include "fem/operator/form.h"

namespace hangfem {

/// Evaluates the form on a batch, and keeps the result in the kind of block that is fastest for it. Adds the materials
/// that it meets to the range of their tree. Throws an InputError where a coefficient is out of range.
Block sample_block(const CoarseMesh& mesh, const Batch& batch, const Form& form, int components,
                   std::span<MaterialRange> ranges);

}  // namespace hangfem
