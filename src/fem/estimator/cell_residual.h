#pragma once

#include <span>
#include <vector>

#include "fem/estimator/estimator.h"
#include "fem/estimator/flux_tables.h"
#include "fem/operator/batch_points.h"

namespace hangfem {

/// What the estimator keeps of one side of a cell, in consecutive numbers.
struct TraceLayout {
  std::size_t equations = 0;
  std::size_t points = 0;

  static constexpr std::size_t width = 0;  ///< of the cell, divided by the degree
  static constexpr std::size_t area = 1;   ///< as a multiple of that in the shape
  /// Infinite where the equation's field is given.
  [[nodiscard]] static std::size_t stiffness(std::size_t equation) { return 2 + equation; }
  /// flux·n at each point, for each area in the shape.
  [[nodiscard]] std::size_t fluxes(std::size_t equation) const { return 2 + equations + equation * points; }
  [[nodiscard]] std::size_t size() const { return fluxes(equations); }
};

/// Evaluates a law in one cell after another of all regions of a batch. Arrays have the lane as their last index.
class CellResidual {
 public:
  CellResidual(const Nodes& nodes, const Batch& batch, std::span<const double> fields, const BalanceLaw& law,
               TraceLayout layout);

  /// Returns ∫ (h/p)² residual² / stiffness + stiffness · (∇·u)², the latter if there is a multiplier, and writes the
  /// trace of each facet.
  Lanes operator()(int cell, double* traces);

 private:
  using Fluxes = std::array<LaneVec3, max_components>;

  // These two set the terms at the selected point.
  void sample_in_lanes(std::size_t q, Fluxes& fluxes);
  void sample_by_lane(int cell, std::size_t q, Fluxes& fluxes);
  void sample_point(int cell, std::size_t q);
  void write_traces(const Lanes& width, double* traces) const;

  const Batch& batch_;
  const BalanceLaw& law_;
  TraceLayout layout_;
  const Element& element_ = batch_.lattice->element();
  const FluxTables& tables_ = flux_tables(element_);
  const std::vector<QuadraturePoint>& rule_ = tabulation(element_).points;
  BatchPoints points_;
  std::vector<Lanes> volumes_;      // by point
  std::vector<Lanes> divergences_;  // by point
  std::vector<Lanes> values_;       // [equation][point]
  std::vector<Lanes> stiffnesses_;  // [equation][point]
  Array<double> sources_;           // [point]
  Array<double> fluxes_;            // [equation][axis][point]
  Array<double> rows_;              // [equation][row of the tables]
  Materials materials_;             // [point]; empty unless they say all about the terms
  std::optional<Lanes> width_;
};

}  // namespace hangfem
