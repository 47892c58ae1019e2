#pragma once

// Reads a linear problem's data, which may differ by group. Everything throws an InputError for a bad option.

#include <map>
#include <string>
#include <vector>

#include "problem/linear_problem.h"

namespace hangfem {

/// Each of `count` components from the options STEM_GROUP, and elsewhere from STEM, or else `fallback`.
std::vector<CellFormula> cell_formulas(const CoarseMesh& mesh, const std::string& stem, const std::string& fallback,
                                       int count = 1);

/// Gives each face one condition: the first that is read for it.
class Conditions {
 public:
  explicit Conditions(const CoarseMesh& mesh) : mesh_(&mesh), named_(mesh.tree_count()) {}

  /// For each of `count` formulas in the options STEM_GROUP, the faces where it holds.
  std::vector<std::vector<FacetFormula>> read(const std::string& stem, int count);
  /// Applies -dirichlet to the boundary that no option has named, or u = 0 if no option names any.
  void fix_the_rest(std::vector<Equation>& equations) const;

 private:
  const CoarseMesh* mesh_;
  FacetMask named_;
  std::map<const Group*, std::string> options_;
};

}  // namespace hangfem
