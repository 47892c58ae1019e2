#pragma once

#include <span>
#include <vector>

#include "fem/estimator/estimator.h"
#include "fem/estimator/flux_tables.h"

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

/// Evaluates a law in cells of one element.
class CellResidual {
 public:
  CellResidual(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law, const Element& element,
               TraceLayout layout);

  /// Returns ∫ (h/p)² residual² / stiffness + stiffness · (∇·u)², the latter if there is a multiplier, and writes the
  /// trace of each facet.
  double operator()(const Cell& cell, std::span<const int> numbers, double* traces);

 private:
  void interpolate(std::span<const int> numbers);
  double integrate_residual(double width);
  void write_traces(const Frame& inverse, double determinant, double width, double* traces) const;

  const Nodes& nodes_;
  std::span<const double> fields_;
  const BalanceLaw& law_;
  const Element& element_;
  TraceLayout layout_;
  const FluxTables& tables_;
  const std::vector<struct QuadraturePoint>& points_;
  const double* from_nodes_;
  std::size_t field_count_;
  PointState state_{};
  std::vector<PointTerms> terms_;  // by point
  std::vector<double> volumes_;    // by point
  std::vector<double> samples_;    // [field][derivative, then value][point]
  std::vector<double> fluxes_;     // [equation][axis][point]
  std::vector<double> rows_;       // [equation][row of the tables]
};

}  // namespace hangfem
