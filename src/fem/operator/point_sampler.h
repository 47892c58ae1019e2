#pragma once

#include <memory>

#include "fem/kernels/batch_map.h"
#include "fem/operator/block_sampling.h"

namespace hangfem {

/// Evaluates a form in the cells of a batch, as the terms that the kernels take. Sampling adds to the ranges of the
/// trees, and throws an InputError where a coefficient is out of range.
class PointSampler {
 public:
  PointSampler() = default;
  PointSampler(const PointSampler&) = delete;
  PointSampler& operator=(const PointSampler&) = delete;
  PointSampler(PointSampler&&) = delete;
  PointSampler& operator=(PointSampler&&) = delete;
  virtual ~PointSampler() = default;

  /// That of the kernels. It is diffusion for any scalar whose form is symmetric.
  Law law = Law::diffusion;
  /// How many terms a point has.
  int terms = 0;
  /// False once it has met a point that it cannot describe. What it gives is then of no use.
  bool is_valid = true;

  /// Whether each region has the same coefficients at all its quadrature points.
  virtual bool has_one_material() = 0;
  /// Writes [point][term].
  virtual void sample_cell(int cell, double* result) = 0;
  /// Writes the terms for a weight of 1 in the axes of the regions, which are affine and of one material.
  virtual void sample_regions(double* result) = 0;
  /// The values of the scaled layout, for affine regions of tensor-product elements; nothing if the law is not a single
  /// coefficient times the Laplacian.
  virtual std::optional<Array<double>> sample_scaled() { return std::nullopt; }
  /// The numbers of each region's one material, as in MaterialPoints, once `has_one_material` has said so.
  [[nodiscard]] virtual const double* material(int /*number*/) const { return nullptr; }
};

/// These two keep references to all their arguments. The first asks the physics for its Material, on arrays.
std::unique_ptr<PointSampler> material_sampler(const Nodes& nodes, const Batch& batch, const Form& form,
                                               std::span<MaterialRange> ranges);
/// The second linearises it point by point.
std::unique_ptr<PointSampler> jacobian_sampler(const Nodes& nodes, const Batch& batch, const Form& form,
                                               std::span<MaterialRange> ranges);

}  // namespace hangfem
