#pragma once

#include <vector>

#include "base/reals.h"
#include "fem/element/quadrature.h"
#include "fem/kernels/lanes.h"

namespace hangfem {

/// The maps into space of all regions of a batch at once, at the quadrature points of one cell after the other.
class BatchMap {
 public:
  BatchMap(const CoarseMesh& mesh, const Batch& batch);
  /// At other points, to which it keeps a reference.
  BatchMap(const CoarseMesh& mesh, const Batch& batch, const std::vector<QuadraturePoint>& points);

  /// Goes to a cell of the batch's lattice. What follows is about its point q.
  void move_to(int cell);

  [[nodiscard]] Vec3 position(std::size_t q, int lane) const {
    return {at(q, 0, 0)[lane], at(q, 0, 1)[lane], at(q, 0, 2)[lane]};
  }
  /// |det J| in the lanes that are in use, and 0 in the others.
  [[nodiscard]] Lanes volume(std::size_t q) const;
  /// The rows of J⁻¹, for the cell's axes.
  [[nodiscard]] LaneFrame inverse(std::size_t q) const;

 private:
  // Entry 0 is the position, and the others are its derivatives.
  [[nodiscard]] Lanes::ConstMapType at(std::size_t q, int entry, int coordinate) const {
    return hangfem::at(values_.data(), (coordinate * rule_->size() + q) * 4 + entry);
  }
  [[nodiscard]] LaneFrame jacobian(std::size_t q) const;

  const Lattice* lattice_;
  const std::vector<QuadraturePoint>* rule_;
  Lanes in_use_ = Lanes::Zero();
  std::vector<Exponents> monomials_;  // in the coordinates of a region
  Array<double> coefficients_;        // [coordinate][monomial]
  std::vector<double> table_;         // [point][entry][monomial]
  Array<double> values_;              // [coordinate][point][entry]
};

}  // namespace hangfem
