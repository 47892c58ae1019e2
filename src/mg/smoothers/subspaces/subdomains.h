#pragma once

#include <vector>

#include "constraint/function_space.h"
#include "mg/smoothers/subspaces/subspace.h"

namespace hangfem {

/// Overlapping subdomains (Def. 2.3.2 of the dissertation): each cell of a uniform mesh, with all cells that touch it.
/// Subdomains of one colour share no cell, so correcting them at once is the same as correcting them in turn. Every
/// rank holds them all, and the colours do not depend on the ranks.
class Subdomains {
 public:
  /// The uniform mesh is the finest that `coarsest` refines. Collective.
  explicit Subdomains(const Forest& coarsest);

  /// For each colour, those `candidates` whose basis functions are supported in a subdomain of that colour. A
  /// subdomain's unknowns all go to one rank. The candidates are unknowns of `space` that this rank owns. Collective.
  [[nodiscard]] std::vector<Unknowns> by_colour(const FunctionSpace& space, const Unknowns& candidates) const;

 private:
  /// A cell of the uniform mesh, and a vertex, edge, face or the interior of it.
  using Part = std::pair<int, FacetSet>;

  /// Where each of this rank's unknowns lies.
  [[nodiscard]] std::vector<Part> parts_of(const FunctionSpace& space) const;
  [[nodiscard]] int number_of(const Cell& descendant) const;
  [[nodiscard]] std::vector<int> containing(int cell, FacetSet part) const;
  void colour();

  int level_ = 0;
  std::vector<Cell> cells_;                   // in tree order
  std::vector<std::vector<int>> vertices_;    // of each cell
  std::vector<std::vector<int>> around_;      // the cells at each vertex, ascending
  std::vector<std::vector<int>> neighbours_;  // the cells of each subdomain, ascending
  std::vector<int> colours_;
  int colour_count_ = 0;
};

}  // namespace hangfem
