#pragma once

#include <span>
#include <vector>

#include "fem/operator/batch_points.h"
#include "fem/operator/block_sampling.h"

namespace hangfem {

/// The coefficients of a form at one point of each region of a batch, and the terms that the kernels make of them.
/// Sampling throws an InputError where one is out of range.
class Coefficients {
 public:
  /// Sampling adds to the `ranges`, by tree. Keeps references to all three.
  Coefficients(const Form& form, const Batch& batch, std::span<MaterialRange> ranges);

  /// That of the kernels. It is diffusion for any scalar whose form is symmetric.
  [[nodiscard]] Law law() const { return law_; }
  /// How many terms a point has.
  [[nodiscard]] int count() const { return count_; }

  /// Sets one lane, of a physics whose law is not general.
  void sample(int lane, const Vec3& position);
  /// Sets one lane, of any physics.
  void sample(int lane, BatchPoints& points);
  /// By coefficient, to compare.
  [[nodiscard]] const std::vector<Lanes>& values() const { return values_; }

  /// Writes the terms of stiffness_tables.h that couple test component i with component j. The law is not general.
  void write_pair(const LaneFrame& inverse, const Lanes& volume, int i, int j, double* terms) const;
  /// Writes those that the kernel of the law takes at a point.
  void write_point(const LaneFrame& inverse, const Lanes& volume, double* terms) const;

 private:
  void write_general(const LaneFrame& inverse, const Lanes& volume, double* terms) const;
  /// Of a physics whose law is general, by [component][slot] on both sides.
  [[nodiscard]] const Lanes& entry(int row, int column) const { return values_[row * 4 * components_ + column]; }

  const Form* form_;
  const Batch* batch_;
  std::span<MaterialRange> ranges_;
  int dimension_;
  int components_;
  bool by_material_;
  Law law_;
  int count_ = 0;
  std::vector<Lanes> values_;  // the members of a Material, or else the Jacobian
  PointJacobian jacobian_;
};

}  // namespace hangfem
