#pragma once

// The passage of a function from the nodes of a cell to its quadrature points, and the transpose. Other kernels call
// these for one vector of lanes at a time, and do their physics in between.

#include <span>

#include "fem/kernels/stiffness_tables.h"

namespace hangfem {

/// Asks for the next cell's terms a little at a time, so that they arrive while this one's sums are taken. Sum
/// factorisation advances it once for each plane of each pass: `slabs` times on the way there and back.
template <class Real>
struct Stream {
  const Real* next = nullptr;
  std::ptrdiff_t pace = 0;

  static constexpr int slabs(int dimension, int degree) { return dimension == 3 ? 6 * (degree + 1) : 2; }

  [[gnu::always_inline]] void advance() {
    for (std::ptrdiff_t i = 0; i < pace; i += 64 / sizeof(Real)) __builtin_prefetch(next + i, 0, 2);
    next += pace;
  }
};

/// One vector of lanes of one cell.
template <class Real>
struct CellWork {
  std::ptrdiff_t vector_width = 0;
  int dimension = 0;
  int components = 0;
  int slots = 0;             ///< the derivatives, and the value if the law needs it; or 1 for the value alone
  std::ptrdiff_t plane = 0;  ///< between components in the buffers
  std::span<const int> nodes;
  const PointTables* tables = nullptr;
  const LineTables* line = nullptr;
  Real* at_points = nullptr;  ///< [component][derivative along each axis, then value][point][lane of the vector]
  mutable Stream<Real> upcoming = {};

  /// Of one slot of one component at all points.
  [[nodiscard]] std::ptrdiff_t size() const { return tables->point_count * vector_width; }
  [[nodiscard]] std::ptrdiff_t component() const { return (dimension + 1) * size(); }
  [[nodiscard]] CellWork of_values() const {
    return {vector_width, dimension, components, 1, plane, nodes, tables, line, at_points};
  }
};

/// The first sets `at_points` from a batch's buffer. The second spoils them, and adds to a buffer.
template <class Real>
struct Passage {
  void (*to_points)(const CellWork<Real>&, const Real*);
  void (*to_nodes)(const CellWork<Real>&, Real*);
};

template <class Real>
struct PassageKernels {
  /// Sum factorisation, `by_axes`, needs a tensor product with as many points as nodes.
  Passage<Real> (*choose)(const Element& element, bool by_axes, int slots, int components);
};

template <class Real>
const PassageKernels<Real>& passage_kernels();

}  // namespace hangfem
