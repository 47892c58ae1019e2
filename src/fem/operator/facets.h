#pragma once

// Integrals over the sides of cells.

#include <functional>
#include <optional>
#include <span>

#include "fem/dofs/nodes.h"
#include "fem/element/quadrature.h"
#include "fem/operator/formulas.h"

namespace hangfem {

/// The outward normal of a facet, as long as the ratio of its area to that in the shape.
Vec3 area_vector(const Frame& jacobian, Shape shape, int facet);

/// The nodes of an element that lie on a facet.
const std::vector<int>& facet_nodes(const Element& element, int facet);

/// The facet of its tree that a cell's facet lies on, if any.
std::optional<int> tree_facet(const Cell& cell, int facet);

/// A side of a cell, with a rule for integrals over it.
struct CellFacet {
  struct Point {
    Vec3 position{};
    Vec3 normal{};      ///< outward, of length 1
    double weight = 0;  ///< the area that it stands for
    Frame inverse{};    ///< times a gradient in the shape gives the gradient in space
  };

  Cell cell;
  int facet = 0;
  double share = 1;  ///< 1/2 on a face inside the domain
  const Element* element = nullptr;
  std::vector<int> numbers;          ///< of all nodes of the cell
  const Tabulation* rule = nullptr;  ///< the cell's shape functions at the points
  std::vector<Point> points;
};

/// Visits the sides of this rank's cells that lie on `facets`. A face inside the domain is visited from both sides.
/// `is_wanted` may spare a side, before it has its rule and points.
void for_each_facet(const Nodes& nodes, const FacetMask& facets, const std::function<void(const CellFacet&)>& visit,
                    const std::function<bool(const CellFacet&)>& is_wanted = {});

/// Visits each term of flux·n = Σ loads − Σ robin·u at each point of each side, for one component u by node.
void for_each_given_flux(const Nodes& nodes, std::span<const FacetFormula> loads, std::span<const FacetFormula> robin,
                         std::span<const double> u,
                         const std::function<void(const CellFacet&, std::size_t point, double flux)>& visit);

}  // namespace hangfem
