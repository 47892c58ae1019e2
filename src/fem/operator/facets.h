#pragma once

// Integrals over the sides of cells.

#include <functional>
#include <optional>
#include <span>

#include "fem/dofs/nodes.h"
#include "fem/element/quadrature.h"
#include "fem/operator/formulas.h"
#include "mesh/normals.h"
#include "mesh/sides.h"

namespace hangfem {

/// The nodes of an element that lie on a facet.
const std::vector<int>& facet_nodes(const Element& element, int facet);

/// A side of a cell, with a rule for integrals over it.
struct CellFacet {
  struct Point {
    Vec3 position{};
    Vec3 normal{};      ///< outward, of length 1
    double area = 0;    ///< that it stands for in the mesh
    double weight = 0;  ///< that times CoarseMesh::turn
  };

  Cell cell;
  std::size_t cell_number = 0;  ///< in the order of Nodes::for_each_cell
  int facet = 0;
  double share = 1;  ///< 1/2 on a face inside the domain
  const Element* element = nullptr;
  std::vector<int> numbers;          ///< of all nodes of the cell
  const Tabulation* rule = nullptr;  ///< the cell's shape functions at the points
  std::vector<Point> points;

  /// One component of a function by node at a point. An empty one is zero.
  [[nodiscard]] double value(std::span<const double> u, std::size_t q) const;
};

/// Visits the sides of this rank's cells that lie on `facets`. A face inside the domain is visited from both sides.
/// `is_wanted` may spare a side, before it has its rule and points.
void for_each_facet(const Nodes& nodes, const FacetMask& facets, const std::function<void(const CellFacet&)>& visit,
                    const std::function<bool(const CellFacet&)>& is_wanted = {});

/// At the points of a side that lies on some walls, the normal that is interpolated from theirs at its nodes.
std::vector<Vec3> smooth_normals(const CoarseMesh& mesh, const Normals& walls, const CellFacet& side);

/// Visits each term of flux·n = Σ loads − Σ robin·u at each point of each side, for one component u by node.
/// Data that depend on u are `tried`.
void for_each_given_flux(const Nodes& nodes, std::span<const FacetFormula> loads, std::span<const FacetFormula> robin,
                         std::span<const double> u,
                         const std::function<void(const CellFacet&, std::size_t point, double flux)>& visit);

}  // namespace hangfem
