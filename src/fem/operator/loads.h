#pragma once

#include <span>

#include "fem/dofs/nodes.h"
#include "fem/operator/physics.h"

namespace hangfem {

/// Adds ∫ f φ over this rank's cells to each of its nodes. Throws an InputError where f is not finite.
void add_load(const Nodes& nodes, const CellFormula& f, std::span<double> load);
/// The same with the flux of `for_each_given_flux` on faces, and with the loads on curves and points.
void add_face_terms(const Nodes& nodes, std::span<const FacetFormula> loads, std::span<const FacetFormula> robin,
                    std::span<const double> u, std::span<double> load);

/// Adds ∫ terms(u)·(∇φ, φ) over this rank's cells, for a physics of one field. Both are [component][node],
/// and an empty u is zero. With a `rate`, it adds ∫ m ∂u/∂t φ too.
void add_terms(const Nodes& nodes, const Physics& physics, std::span<const double> u, double ease,
               std::span<double> residual, std::span<const double> rate = {});

}  // namespace hangfem
