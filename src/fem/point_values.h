#pragma once

// Functions at given positions.

#include <optional>
#include <span>
#include <vector>

#include "fem/nodes.h"

namespace hangfem {

/// Where a position is in the coarse mesh. One just outside, as on a curve that the mesh only approximates, moves onto
/// the boundary.
std::optional<Place> locate(const CoarseMesh& mesh, const Vec3& position);

struct CellPoint {
  Cell cell;
  const Element* element = nullptr;
  std::vector<int> numbers;  ///< of the cell's nodes
  Vec3 xi{};
};

/// The cell that contains a place, on exactly one rank. Not collective.
std::optional<CellPoint> find_cell(const Nodes& nodes, const Place& place);

/// The components of a function, given as [node][component], at a place. Collective.
std::vector<double> value_at(const Nodes& nodes, std::span<const double> u, int components, const Place& place);

}  // namespace hangfem
