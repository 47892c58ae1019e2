#pragma once

// The flux of a solution u, which is given as [component][node]. It is taken just inside each cell, since a material
// may jump on a face. What takes a law is collective, and throws an InputError where a material is out of range.

#include <functional>
#include <span>

#include "base/positions.h"
#include "fem/dofs/nodal_average.h"
#include "fem/kernels/lanes.h"

namespace hangfem {

/// A solution at some points of one cell of each region of a batch. Arrays are [point][lane].
struct CellSamples {
  const Batch* batch = nullptr;
  int cell = 0;
  Positions positions;
  const double* first_component = nullptr;
  std::span<const LaneFrame> gradients;  ///< by point, with a row for each component
  Lanes width = Lanes::Zero();           ///< roughly
};

/// A heat flux or a stress, as a function of the solution.
struct FluxLaw {
  static constexpr int key_size = std::tuple_size_v<NodalAverage::MaterialKey>;

  int components = 0;
  /// Sets `fluxes`, [point][component][lane], and `keys`, [point][entry of a MaterialKey][lane], which begin with the
  /// modulus and are zero before.
  std::function<void(const CellSamples&, double* fluxes, double* keys)> evaluate;
};

struct NodalFluxes {
  AveragedField means;         ///< over the cells of each material
  std::vector<double> moduli;  ///< the mean in each cell, in the order of Nodes::for_each_cell
};

NodalFluxes fluxes_at_nodes(const Nodes& nodes, std::span<const double> u, const FluxLaw& law);

/// In the cell that has the place.
std::vector<double> flux_at(const Nodes& nodes, std::span<const double> u, const FluxLaw& law, const Place& place);

/// From [node][component] to [component][node].
std::vector<double> by_component(std::span<const double> values, int components);

}  // namespace hangfem
