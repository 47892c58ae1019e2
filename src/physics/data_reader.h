#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "physics/group_options.h"
#include "physics/statement.h"

namespace hangfem {

/// Reads the data of Poisson's equation or of elasticity, which may differ by group, and states what it has read.
/// Everything throws an InputError for a bad option.
class DataReader {
 public:
  /// Keeps a reference to `mesh`. With `knows_u`, all data but u itself may depend on u.
  DataReader(const CoarseMesh& mesh, std::string equation, bool knows_u = false);

  /// Each of `count` components from the options STEM_GROUP, and elsewhere from STEM, or else `fallback`.
  std::vector<CellFormula> in_cells(std::string_view label, const std::string& stem, const std::string& fallback,
                                    int count = 1);
  /// The same for one that is 0 and goes unmentioned unless an option gives it.
  CellFormula if_given(std::string_view label, const std::string& stem);
  /// The same for a stiffness. Its fallback of 1 has no units, so it gets a warning if it stands beside given values.
  /// One that `may_be_tensor` has the components xx, yy, zz, xy, yz and xz, if any option gives more than one.
  std::vector<CellFormula> material(std::string_view label, const std::string& stem, bool may_be_tensor = false);

  // The conditions. A face keeps the first that is read for it, unless that leaves a component free, or is a pressure
  // or a force. Those add to the others.
  /// Reads -dirichlet_GROUP.
  void read_values(std::vector<Equation>& equations);
  /// For each of `count` formulas in the options STEM_GROUP, where it holds.
  std::vector<std::vector<FacetFormula>> on_faces(const std::string& stem, int count, GroupKind kind);
  /// Reads -sliding, -pressure_GROUP and -force_GROUP.
  void read_mechanical(Physics& physics);
  /// Applies -dirichlet to the boundary that no option has named, or u = 0 if no option names any and nothing
  /// `may_float`. Otherwise that boundary is `natural`. An axis is no boundary. Returns whether u = 0 was assumed.
  bool fix_the_rest(std::vector<Equation>& equations, std::string_view natural, bool may_float = false);

  [[nodiscard]] Statement finish() &&;

 private:
  using Reader = std::function<std::optional<std::vector<Formula>>(const std::string& option)>;

  std::vector<CellFormula> in_cells(std::string_view label, const std::string& stem, const std::string& fallback,
                                    const Reader& read, std::vector<Formula> fallbacks);
  /// Notes a condition. If it `excludes` others, returns the faces that are left for it.
  FacetMask claim(const GroupOption& option, bool excludes);
  void read_pressures(std::vector<Equation>& equations, const std::vector<const Group*>& sliding);
  void read_forces(std::vector<Equation>& equations);
  void warn_of_overlaps(const std::vector<GroupOption>& given);

  const CoarseMesh* mesh_;
  Statement statement_;
  Formula::Variables in_cells_;
  Formula::Variables on_faces_;
  std::string left_at_default_;  // where the last datum in cells has its fallback beside given values
  bool has_conditions_ = false;
  FacetMask named_;                      // by any condition
  FacetMask taken_;                      // by one that excludes others
  std::vector<GroupOption> conditions_;  // those
  std::vector<GroupOption> whole_;       // those of them that give all components
};

}  // namespace hangfem
