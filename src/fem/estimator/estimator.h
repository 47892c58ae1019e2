#pragma once

// A residual error estimator for any physics, with any level jump across a face.

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "fem/dofs/nodes.h"
#include "fem/operator/physics.h"

namespace hangfem {

/// The equations of a physics as the estimator reads them, with all fields on one set of nodes. It refers to the
/// physics.
struct BalanceLaw {
  BalanceLaw(const Physics& of, const CoarseMesh& mesh);

  /// Sets the terms, with the sources in them and all stiffnesses. It takes a discontinuous multiplier from its cell.
  void at(const Cell& cell, const Vec3& xi, const Site& site, PointState& u, PointTerms& terms) const;

  /// The same without the sources, and with the multiplier as it is.
  void without_sources(const Site& site, const PointState& u, PointTerms& terms) const;

  const Physics* physics;
  std::vector<int> components;   ///< those that have a flux: all but the multiplier
  std::vector<FacetMask> fixed;  ///< for each of them
  std::function<double(const Cell&, const Vec3& xi)> discontinuous_multiplier;
  std::span<const double> rate;  ///< ∂u/∂t, [component][node]; or empty
};

/// The square of each cell's share of the error in the energy norm, in the order of Nodes::for_each_cell. `fields` is
/// [component][node]. Collective.
std::vector<double> squared_indicators(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law);

}  // namespace hangfem
