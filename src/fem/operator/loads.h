#pragma once

#include <span>

#include "fem/dofs/nodes.h"
#include "fem/operator/form.h"

namespace hangfem {

/// Adds ∫ f φ over this rank's cells to each of its nodes. Throws an InputError where f is not finite.
void add_load(const Nodes& nodes, const CellFormula& f, std::span<double> load);
/// The same over faces.
void add_load(const Nodes& nodes, const FacetFormula& g, std::span<double> load);

}  // namespace hangfem
