#include "problem/conditions.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/options.h"
#include "problem/group_options.h"

namespace hangfem {

std::vector<CellFormula> cell_formulas(const CoarseMesh& mesh, const std::string& stem, const std::string& fallback,
                                       int count) {
  const std::vector<Formula> elsewhere =
      options::formulas(stem, count).value_or(std::vector(count, Formula(stem, fallback)));
  std::vector<CellFormula> result(elsewhere.begin(), elsewhere.end());
  for (const auto& [option, group] : group_options(mesh, GroupKind::cells, stem)) {
    const std::vector<Formula> own = options::formulas(option, count).value();
    for (int c = 0; c < count; ++c) result[c].add(group->trees, own[c]);
  }
  return result;
}

std::vector<std::vector<FacetFormula>> Conditions::read(const std::string& stem, int count) {
  std::vector<std::vector<FacetFormula>> result(count);
  for (const auto& [option, group] : group_options(*mesh_, GroupKind::faces, stem)) {
    if (const auto [other, is_new] = options_.try_emplace(group, option); !is_new) {
      throw InputError(
          fmt::format("{} and {} both set the condition on '{}'; give one", other->second, option, group->name));
    }
    const FacetMask facets = mesh_->facets_of(*group) - named_;
    named_ = named_ | facets;
    const std::vector<Formula> values = options::formulas(option, count).value();
    for (int c = 0; c < count; ++c) result[c].push_back({facets, values[c]});
  }
  return result;
}

void Conditions::fix_the_rest(std::vector<Equation>& equations) const {
  const std::optional<std::vector<Formula>> values =
      options::formulas("-dirichlet", static_cast<int>(equations.size()));
  if (!values && !options_.empty()) return;
  for (std::size_t c = 0; c < equations.size(); ++c) {
    equations[c].dirichlet.push_back({mesh_->boundary() - named_, values ? (*values)[c] : Formula("-dirichlet", "0")});
  }
}

}  // namespace hangfem
