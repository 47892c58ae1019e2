#pragma once

#include <numbers>
#include <vector>

#include "base/positions.h"
#include "base/reals.h"
#include "fem/kernels/geometry_kernels.h"
#include "fem/kernels/lanes.h"

namespace hangfem {

/// The maps into space of all regions of a batch at once, at the quadrature points of one cell after the other. Idle
/// lanes repeat the first. Positions and Jacobians are worked out when they are first asked for.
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
    return is_axisymmetric_ ? Lanes(2 * std::numbers::pi * at(positions().coordinates[0], q)) : Lanes(Lanes::Ones());
  }
  /// The rows of J⁻¹, for the cell's axes.
  [[nodiscard]] LaneFrame inverse(std::size_t q) const;

 private:
  void expand_regions(const CoarseMesh& mesh, const Batch& batch);
  void fit_piece(const Cell& piece);
  void find_powers() const;
  void find_positions() const;
  void find_jacobians() const;
  [[nodiscard]] const double* frame(std::size_t q) const;

  bool is_axisymmetric_;
  bool is_affine_;
  const Lattice* lattice_;
  const std::vector<QuadraturePoint>* rule_;
  std::size_t jacobian_count_;              // 1 if the maps are affine
  int order_ = 2;                           // no exponent is greater
  std::vector<Exponents> monomials_;        // in the coordinates of a region, or of a piece
  Array<double> coefficients_;              // [coordinate][monomial]
  std::array<std::vector<int>, 3> having_;  // by axis: the monomials that vary along it
  Cell model_;                              // the cell, in the region or the piece

  mutable std::vector<std::array<std::array<double, max_order + 1>, 3>> powers_;  // [point][axis][exponent]
  mutable std::vector<double> table_;                                             // [point][monomial]
  mutable std::array<std::vector<double>, 3> slope_tables_;                       // the same for `having_`
  mutable Array<double> slope_coefficients_;                                      // [axis][coordinate][monomial]
  mutable Array<double> positions_;                                               // [coordinate][point]
  mutable Array<double> jacobians_;                                               // [coordinate][axis][point]
  mutable Array<double> frames_;  // as GeometryKernels::invert sets them
  // Which of those are up to date.
  mutable bool has_powers_ = false;
  mutable bool has_table_ = false;
  mutable bool has_slope_tables_ = false;
  mutable bool has_positions_ = false;
  mutable bool has_jacobians_ = false;
  mutable bool has_frames_ = false;

  // If the regions have pieces with maps of their own:
  int pieces_;
  const std::vector<Vec3>* file_points_;
  std::vector<NodeGrid> grids_;  // by lane
  Array<double> piece_nodes_;    // [coordinate][node]
};

inline Positions BatchMap::positions() const {
  if (!has_positions_) find_positions();
  const std::size_t step = rule_->size() * batch_width;
  return {{positions_.data(), &positions_[step], &positions_[2 * step]}, step};
}

}  // namespace hangfem
