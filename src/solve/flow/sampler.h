#pragma once

#include <functional>
#include <vector>

#include "constraint/mixed_space.h"

namespace hangfem {

/// Evaluates a function at the same points of one cell after another.
class Sampler {
 public:
  /// Keeps references to the space and to `u`.
  Sampler(const MixedSpace& space, const MixedFunction& u, Shape shape, const std::vector<QuadraturePoint>& points)
      : space_(&space), u_(&u), points_(points), functions_(shape, space.bases(), points) {}

  void move_to(int cell);

  [[nodiscard]] const std::vector<QuadraturePoint>& points() const { return points_; }
  [[nodiscard]] const CellValues& functions() const { return functions_; }
  [[nodiscard]] double value(int field, int component, int point) const;
  /// Of a continuous field, with a row for each component.
  [[nodiscard]] Frame gradient(int field, int point) const;

 private:
  [[nodiscard]] double sum(int field, int component, const double* weights) const;

  const MixedSpace* space_;
  const MixedFunction* u_;
  std::vector<QuadraturePoint> points_;
  CellValues functions_;
  int cell_ = 0;
};

/// Visits this rank's cells, with the points that `points_of` gives for their shape.
void sample_cells(const MixedSpace& space, const MixedFunction& u,
                  const std::function<std::vector<QuadraturePoint>(Shape)>& points_of,
                  const std::function<void(int cell, const Sampler&)>& visit);

}  // namespace hangfem
