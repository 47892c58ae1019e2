#pragma once

#include <memory>
#include <string>
#include <vector>

#include "fem/element/cell_values.h"
#include "mesh/normals.h"

namespace hangfem {

/// Some faces, edges and vertices of the coarse mesh.
struct Locus {
  FacetMask facets;
  Wire wire = {};

  [[nodiscard]] bool has(const CoarseMesh& mesh, const PointName& name) const {
    return lies_on(wire, name) || mesh.lies_on(facets, name);
  }
};

/// The directions in which the supports hold a vector at one point.
struct Hold {
  Frame projector{};  ///< onto those directions, by columns
  /// For each component that is given, the shortest vector that has 1 there and meets the other supports with 0.
  Frame liftings{};

  [[nodiscard]] bool holds() const { return projector != Frame{}; }
};

/// A field with its element.
struct Field {
  std::string name;
  FieldBasis basis;  ///< of one component
  int components = 1;
  FacetMask dirichlet;                          ///< the faces on which all components are given
  std::vector<Locus> given_alone = {};          ///< for each component, where else it is given; or empty
  std::shared_ptr<const Normals> sliding = {};  ///< where its normal component is zero; or null
  double unit = 1;             ///< A vector holds the values divided by this, and the equations multiplied by it.
  bool is_multiplier = false;  ///< whether it is a pressure, which holds the divergence of the first field at zero

  /// Whether anything but `dirichlet` holds it.
  [[nodiscard]] bool has_other_supports() const { return !given_alone.empty() || sliding; }
  /// The faces of all its supports.
  [[nodiscard]] FacetMask supported_facets() const;
  /// Whether all components are given at a point.
  [[nodiscard]] bool is_given_at(const CoarseMesh& mesh, const PointName& point) const;
  /// At any other point.
  [[nodiscard]] Hold hold_at(const CoarseMesh& mesh, const PointName& point) const;
};

}  // namespace hangfem
