#include "physics/statement.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/options.h"
#include "base/warning.h"

namespace hangfem {
namespace {

std::string line_of(std::string_view label, std::string_view what, std::string_view where, bool is_default) {
  return on_one_line(
      fmt::format("{:<14} {}{}{}{}", label, what, where.empty() ? "" : " ", where, is_default ? " (default)" : ""));
}

// The names of groups that together hold some cells or faces, and `others` if those are not all.
std::string list_of(std::string_view preposition, std::vector<std::string> names, bool are_all,
                    std::string_view others) {
  constexpr std::size_t most = 8;
  if (names.size() > most) {
    names[most - 1] = fmt::format("{} more groups", names.size() - most + 1);
    names.resize(most);
  }
  if (!are_all) names.emplace_back(others);
  return fmt::format("{} {}", preposition, fmt::join(names, ", "));
}

}  // namespace

void add_option(Statement& statement, std::string_view label, const std::string& option, std::string_view fallback,
                std::string_view where) {
  const std::optional<std::string> value = options::text(option);
  statement.lines.push_back(
      line_of(label, fmt::format("{} {}", option, value.value_or(std::string(fallback))), where, !value));
}

void add_default(Statement& statement, std::string_view label, std::string_view what, const CoarseMesh& mesh,
                 const FacetMask& facets) {
  if (!is_empty(facets)) statement.lines.push_back(line_of(label, what, where_on(mesh, facets), true));
}

void drop_data_for_modes(Physics& physics) {
  if (physics.drop_data())
    physics.statement.warnings.emplace_back("sources, loads and the values on supports have no effect on modes");
}

std::string where_on(const CoarseMesh& mesh, const FacetMask& facets) {
  if (facets == mesh.boundary()) return "on the whole boundary";
  std::vector<std::string> names;
  FacetMask unnamed = facets;
  for (const Group& group : mesh.groups()) {
    if (group.facets.empty() || !std::ranges::all_of(group.facets, [&](TreeFacet facet) { return has(facets, facet); }))
      continue;
    names.push_back(group.name);
    for (const auto& [tree, facet] : group.facets) unnamed[tree] &= ~(1U << facet);
  }
  return list_of("on", std::move(names), is_empty(unnamed), "the rest of the boundary");
}

std::string where_in(const CoarseMesh& mesh, const std::vector<bool>& trees) {
  std::vector<std::string> names;
  std::vector<bool> unnamed = trees;
  for (const Group& group : mesh.groups()) {
    if (group.trees.empty() || !std::ranges::all_of(group.trees, [&](int tree) { return trees[tree]; })) continue;
    names.push_back(group.name);
    for (const int tree : group.trees) unnamed[tree] = false;
  }
  return list_of("in", std::move(names), std::find(unnamed.begin(), unnamed.end(), true) == unnamed.end(),
                 "the other cells");
}

}  // namespace hangfem
