#pragma once

// A flux is known at a cell's quadrature points. These tables work on the polynomial that fits it best, so that no
// coefficient is ever evaluated on a face, where it may jump.

#include <array>
#include <vector>

#include "fem/element/lattice.h"

namespace hangfem {

struct FluxTables {
  int rows = 0;
  /// [row][axis][point]. The rows are first the divergence at each point, then flux·n at the points of each facet.
  std::vector<double> matrix;
  std::vector<int> first_rows;  ///< of each facet, and then `rows`
  int facet_points = 0;         ///< the most on any facet
};

const FluxTables& flux_tables(const Element& element);

/// A facet of one cell as part of a facet of another, which may be coarser.
struct FacetMatch {
  int facet = 0;                ///< of the other cell
  std::vector<double> weights;  ///< of the quadrature rule on the part
  std::vector<double> matrix;   ///< [point of the part][point of the facet]: from flux·n there to flux·n here
};

/// The corners of the part, in its own order, in the other cell's shape with `size`. Those beyond `count` are zero.
struct FacetCorners {
  std::array<Point, 4> points{};
  int count = 0;
  std::int64_t size = 1;

  auto operator<=>(const FacetCorners&) const = default;
};

const FacetMatch& match_facets(const Element& other, const FacetCorners& corners);

/// A walk through the cells of a region. What one cell finds on an inner face waits in a slot for the cell beyond it.
struct FaceWalk {
  struct Face {
    int slot = -1;                      ///< −1 on the region's boundary
    int other = -1;                     ///< the cell beyond, if the walk has been there
    const FacetMatch* match = nullptr;  ///< in that
  };
  struct Step {
    int cell = 0;
    std::array<Face, 6> faces;  ///< by facet
  };

  std::vector<Step> steps;
  int slot_count = 0;
};
const FaceWalk& face_walk(const Lattice& lattice);

/// A point just beyond the centre of a cell's facet, in the cell's tree or outside it.
Point beyond_facet(const Cell& cell, int facet);

}  // namespace hangfem
