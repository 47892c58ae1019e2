#pragma once

#include <vector>

#include "fem/estimator/estimator.h"
#include "fem/operator/form.h"
#include "physics/statement.h"

namespace hangfem {

/// The data of one component.
struct Equation {
  CellFormula source;
  std::vector<FacetFormula> dirichlet;  ///< on the same faces for all components
  std::vector<FacetFormula> loads;      ///< the flux or traction that is given on faces
};

/// −∇·flux(u) + c u = f, where the form defines the flux.
struct LinearProblem {
  Form form;
  std::vector<Equation> equations = {};
  Statement statement = {};
  /// For each tree, the anchor of its part of the domain, or −1. Such a part determines u only up to a constant.
  std::vector<int> floating = {};

  [[nodiscard]] int components() const { return static_cast<int>(equations.size()); }
  /// The faces on which u is given.
  [[nodiscard]] FacetMask fixed(const CoarseMesh& mesh) const;
  /// For the error estimator. It refers to this object.
  [[nodiscard]] BalanceLaw law(const CoarseMesh& mesh) const;
};

}  // namespace hangfem
