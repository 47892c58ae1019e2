#pragma once

#include <array>
#include <span>

#include "mesh/shape.h"

namespace hangfem {

/// A node to relax.
struct LaneVisit {
  int ordinal = 0;
  int colour = 0;
  std::array<int, 9> rows{};  ///< the middle nodes of the rows around it, by their offsets in y and z
};

/// One sweep of point Gauss–Seidel over the interior nodes of a batch.
template <class Real>
struct LaneSweep {
  Shape shape{};
  std::span<const LaneVisit> visits;
  bool backwards = false;
  const Real* weights = nullptr;  ///< [offset][batch_width]
  const Real* gains = nullptr;    ///< [colour][batch_width]
  const Real* b = nullptr;        ///< [interior node][lanes]
  int lanes = 0;
  Real* values = nullptr;  ///< [lattice node][batch_width]
};

/// Consecutive rows with the same weights, and the same steps to their columns.
struct RowSegment {
  int length = 1;
  int count = 0;  ///< of entries in a row
  unsigned steps = 0;
  unsigned weights = 0;
};

template <class Real>
struct RowProduct {
  const int* steps = nullptr;
  const Real* weights = nullptr;
  const Real* x = nullptr;
  const Real* b = nullptr;

  [[nodiscard]] Real residual(const RowSegment& segment, std::ptrdiff_t row) const {
    const int* step = steps + segment.steps;
    const Real* weight = weights + segment.weights;
    const Real* centre = x + row;
    std::array<Real, 3> sums{};  // Three chains hide the latency of each other, and divide 9, 15 and 27 points.
    std::ptrdiff_t k = 0;
    for (; k + 3 <= segment.count; k += 3) {
      for (int j = 0; j < 3; ++j) sums[j] += weight[k + j] * centre[step[k + j]];
    }
    for (; k < segment.count; ++k) sums[0] += weight[k] * centre[step[k]];
    return b[row] - sums[0] - sums[1] - sums[2];
  }
};

template <class Real>
struct RelaxationKernels {
  void (*sweep)(const LaneSweep<Real>& sweep);
  /// Of the rows from `first` on. x, b and the residuals need room for `batch_width` more entries.
  void (*residuals)(const RowProduct<Real>& product, std::span<const RowSegment> segments, int first, Real* residuals);
};

/// Those for the widest vectors that this processor has.
template <class Real>
const RelaxationKernels<Real>& relaxation_kernels();

}  // namespace hangfem
