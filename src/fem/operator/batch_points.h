#pragma once

#include <span>

#include "fem/dofs/nodes.h"
#include "fem/kernels/batch_map.h"
#include "fem/kernels/stiffness_tables.h"
#include "fem/operator/point_terms.h"

namespace hangfem {

class Physics;

/// The width of a Site, in a cell whose Jacobian has that determinant.
double cell_width(Shape shape, double determinant);

/// Walks through the quadrature points of all regions of a batch at once, with the geometry and a function there.
class BatchPoints {
 public:
  /// `u` is [component][node], or empty for zero, and so is its `rate` in time. The rule is that of `tabulation`. Keeps
  /// a reference to the batch.
  BatchPoints(const Nodes& nodes, const Batch& batch, std::span<const double> u, double ease, int extra_degree = 0,
              std::span<const double> rate = {});
  /// At the points of other tables, to which it keeps a reference too.
  BatchPoints(const Nodes& nodes, const Batch& batch, const PointTables& tables, std::span<const double> u,
              double ease = 1, std::span<const double> rate = {});

  [[nodiscard]] std::size_t count() const { return rule_->size(); }
  /// Goes to a cell of the batch's lattice, and then to each of its points in turn.
  void move_to(int cell);
  void select(std::size_t q);

  [[nodiscard]] const BatchMap& map() const { return map_; }
  /// A component's derivative along an axis of the cell at any point, or its value if that is the dimension.
  [[nodiscard]] Lanes::ConstMapType sample(int component, int axis, std::size_t q) const {
    return at(samples_.data(), (component * (batch_->lattice->element().dimension() + 1) + axis) * count() + q);
  }

  // Of the selected point.
  /// The rows of J⁻¹, for the cell's axes.
  [[nodiscard]] const LaneFrame& inverse() const { return inverse_; }
  [[nodiscard]] const Lanes& determinant() const { return determinant_; }
  /// A component's derivative along a coordinate.
  [[nodiscard]] const Lanes& slope(int component, int coordinate) const { return at_point_[component][coordinate]; }
  /// The volume that the point stands for.
  [[nodiscard]] Lanes volume() const { return (*rule_)[q_].weight * determinant_ * turn(); }
  [[nodiscard]] Lanes turn() const { return map_.turn(q_); }
  [[nodiscard]] Vec3 position(int lane) const { return map_.position(q_, lane); }
  [[nodiscard]] Site site(int lane);
  [[nodiscard]] bool has_rate() const { return functions_ > components_; }
  [[nodiscard]] double rate(int component, int lane) const {
    return sample(components_ + component, batch_->lattice->element().dimension(), q_)[lane];
  }
  /// Adds m ∂u/∂t to the terms, if there is a rate.
  void add_inertia(const Physics& physics, int lane, PointTerms& terms);
  /// Valid until the next call.
  [[nodiscard]] PointState& state(int lane);

 private:
  const Batch* batch_;
  const PointTables* tables_;
  const std::vector<QuadraturePoint>* rule_;
  BatchMap map_;
  double ease_;
  int components_;  // 0 without a function
  int functions_;   // those, and their rates
  int cell_ = 0;
  std::array<Cell, batch_width> cells_;  // that one in each region, once a site is asked for
  bool has_cells_ = false;
  std::size_t q_ = 0;
  LaneFrame inverse_;
  Lanes determinant_;
  std::optional<Lanes> widths_;
  Array<double> in_region_;  // [component][lattice node]
  Array<double> in_cell_;    // [node]
  Array<double> samples_;    // [component][derivative along each axis, then value][point]
  std::array<std::array<Lanes, 4>, max_components> at_point_;  // [component][slot]
  PointState state_{};
};

}  // namespace hangfem
