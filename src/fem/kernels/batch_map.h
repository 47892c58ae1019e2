#pragma once

#include <numbers>
#include <vector>

#include "base/positions.h"
#include "base/reals.h"
#include "fem/kernels/geometry_kernels.h"
#include "fem/kernels/lanes.h"

namespace hangfem {

/// The maps into space of all regions of a batch at once, at the quadrature points of one cell after the other. Idle
/// lanes repeat the first.
class BatchMap {
 public:
  BatchMap(const CoarseMesh& mesh, const Batch& batch);
  /// At other points, to which it keeps a reference.
  BatchMap(const CoarseMesh& mesh, const Batch& batch, const std::vector<QuadraturePoint>& points);

  /// Goes to a cell of the batch's lattice. What follows is about that, and its point q.
  void move_to(int cell);

  /// [point][lane]
  [[nodiscard]] Positions positions() const;
  [[nodiscard]] Vec3 position(std::size_t q, int lane) const { return positions()[q * batch_width + lane]; }
  /// For the cell's axes.
  [[nodiscard]] Jacobians jacobians() const;
  /// |det J|
  [[nodiscard]] Lanes::ConstMapType volume(std::size_t q) const { return at(frame(q), 9); }
  /// As CoarseMesh::turn.
  [[nodiscard]] Lanes turn(std::size_t q) const {
    return is_axisymmetric_ ? Lanes(2 * std::numbers::pi * at(values_.data(), q)) : Lanes(Lanes::Ones());
  }
  /// The rows of J⁻¹, for the cell's axes.
  [[nodiscard]] LaneFrame inverse(std::size_t q) const;

 private:
  void expand_regions(const CoarseMesh& mesh, const Batch& batch);
  void fit_piece(const Cell& piece);
  void tabulate(const Cell& model);
  [[nodiscard]] const double* frame(std::size_t q) const;

  bool is_axisymmetric_;
  const Lattice* lattice_;
  const std::vector<QuadraturePoint>* rule_;
  std::size_t jacobian_count_;        // 1 if the maps are affine
  std::size_t rows_;                  // the points, and then [axis][Jacobian]
  int order_ = 2;                     // no exponent is greater
  std::vector<Exponents> monomials_;  // in the coordinates of a region, or of a piece
  Array<double> coefficients_;        // [coordinate][monomial]
  std::vector<double> table_;         // [row][monomial]
  Array<double> values_;              // [coordinate][row]
  mutable Array<double> frames_;      // as GeometryKernels::invert sets them
  mutable bool has_frames_ = false;

  // If the regions have pieces with maps of their own:
  int pieces_;
  const std::vector<Vec3>* file_points_;
  std::vector<NodeGrid> grids_;  // by lane
  Array<double> piece_nodes_;    // [coordinate][node]
  bool has_table_ = false;
};

inline Positions BatchMap::positions() const {
  const std::size_t step = rows_ * batch_width;
  return {{values_.data(), &values_[step], &values_[2 * step]}, rule_->size() * batch_width};
}

}  // namespace hangfem
