#pragma once

#include <span>
#include <vector>

#include "fem/dofs/nodes.h"
#include "fem/operator/block.h"
#include "fem/operator/formulas.h"

namespace hangfem {

/// The matrix of ∫ m u v on this rank's nodes, with the kernels of a stiffness. Nothing here communicates.
class Mass {
 public:
  /// Keeps a reference to `nodes`. Throws an InputError where m is not positive.
  Mass(const Nodes& nodes, const CellFormula& capacity);

  /// M u, by node, for each component of u.
  [[nodiscard]] std::vector<double> multiply(std::span<const double> u) const;

 private:
  const Nodes* nodes_;
  std::vector<Block> blocks_;  // by batch, for one component
};

}  // namespace hangfem
