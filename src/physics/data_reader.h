#pragma once

#include <string>
#include <vector>

#include "physics/group_options.h"
#include "physics/statement.h"

namespace hangfem {

/// Reads a linear problem's data, which may differ by group, and states what it has read. Everything throws an
/// InputError for a bad option.
class DataReader {
 public:
  /// Keeps a reference to `mesh`.
  DataReader(const CoarseMesh& mesh, std::string equation);

  /// Each of `count` components from the options STEM_GROUP, and elsewhere from STEM, or else `fallback`.
  std::vector<CellFormula> in_cells(std::string_view label, const std::string& stem, const std::string& fallback,
                                    int count = 1);
  /// The same for a stiffness. Its fallback of 1 has no units, so it gets a warning if it stands beside given values.
  CellFormula material(std::string_view label, const std::string& stem);

  /// For each of `count` formulas in the options STEM_GROUP, the faces where it holds. A face keeps the first
  /// condition that is read for it.
  std::vector<std::vector<FacetFormula>> on_faces(const std::string& stem, int count);
  /// Applies -dirichlet to the boundary that no option has named, or u = 0 if no option names any. Otherwise that
  /// boundary is `natural`. Returns whether u = 0 was assumed.
  bool fix_the_rest(std::vector<Equation>& equations, std::string_view natural);

  [[nodiscard]] Statement finish() &&;

 private:
  const CoarseMesh* mesh_;
  Statement statement_;
  std::string left_at_default_;  // where the last datum in cells has its fallback beside given values
  FacetMask named_;
  std::vector<GroupOption> conditions_;
};

}  // namespace hangfem
