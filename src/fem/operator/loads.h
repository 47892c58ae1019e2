#pragma once

#include <span>

#include "fem/dofs/nodes.h"
#include "fem/operator/physics.h"

namespace hangfem {

/// Adds ∫ f φ over this rank's cells to each of its nodes. Throws an InputError where f is not finite.
void add_load(const Nodes& nodes, const CellFormula& f, std::span<double> load);
/// The same over faces.
void add_load(const Nodes& nodes, const FacetFormula& g, std::span<double> load);

/// Adds ∫ terms(u)·(∇φ, φ) over this rank's cells, for a physics of one field. Both are [component][node].
void add_terms(const Nodes& nodes, const Physics& physics, std::span<const double> u, double ease,
               std::span<double> residual);

}  // namespace hangfem
