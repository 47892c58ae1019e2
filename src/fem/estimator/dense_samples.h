#pragma once

// A formula can have a feature, such as a small source, between all the points at which a coarse cell samples it. To
// find those, the whole domain is sampled at one fine spacing, whatever the mesh. Cells that are as fine are skipped.

#include <functional>
#include <span>

#include "fem/dofs/nodes.h"
#include "fem/operator/formulas.h"

namespace hangfem {

/// A formula on one cell, or on one side of it. The lists have no values that are not finite.
struct SampledPiece {
  const Formula* formula = nullptr;
  Cell cell;
  double size = 0;              ///< its volume or area
  std::vector<double> seen;     ///< where the mesh samples it
  double mean = 0;              ///< as the mesh has it
  std::vector<double> samples;  ///< at evenly spread points; empty if the piece is as fine as they are
};

using PieceVisitor = std::function<void(const SampledPiece&)>;

/// Visits the pieces on this rank where a formula is not constant. Nothing here communicates.
class DenseSampler {
 public:
  /// Keeps a reference to `nodes`. With `fine_too`, pieces without samples are visited as well.
  explicit DenseSampler(const Nodes& nodes, bool fine_too = false) : nodes_(&nodes), fine_too_(fine_too) {}

  void in_cells(const CellFormula& formula, const PieceVisitor& visit) const;
  /// The mesh samples it at quadrature points, or else at nodes.
  void on_faces(const FacetFormula& formula, bool at_nodes, const PieceVisitor& visit) const;

 private:
  const Nodes* nodes_;
  bool fine_too_;
};

}  // namespace hangfem
