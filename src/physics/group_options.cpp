#include "physics/group_options.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <map>
#include <set>

#include "base/error.h"
#include "base/lists.h"
#include "base/options.h"
#include "base/text_file.h"
#include "mesh/defects.h"

namespace hangfem {
namespace {

std::string plain(std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return c == ' ' || c == ','; }, '_');
  return lower_case(name);
}

// Whether two options have one meaning: the same word before the group, and the same formulas or numbers.
bool agree(const GroupOption& a, const GroupOption& b) {
  const auto same = [&](std::string x, std::string y) {
    std::erase(x, ' ');
    std::erase(y, ' ');
    if (plain(x) == plain(y) || plain(x) == "free" || plain(y) == "free") return true;
    constexpr Formula::Variables any = Formula::Variables::in_cell_and_u;
    const std::optional<double> constant = Formula(a.name, x, any).constant();
    return constant && constant == Formula(b.name, y, any).constant();
  };
  const auto first_word = [](const std::string& name) { return name.substr(0, name.find('_')); };
  return first_word(a.name) == first_word(b.name) &&
         std::ranges::equal(options::list(a.name).value(), options::list(b.name).value(), same);
}

template <class List>
bool lies_inside(const List& inner, const List& outer) {
  return inner.size() < outer.size() && std::ranges::includes(outer, inner);
}

// Of the options whose groups have a tree, the one that holds.
int innermost(const std::vector<GroupOption>& given, std::vector<int> candidates) {
  const std::vector<int> all = candidates;
  std::erase_if(candidates, [&](int outer) {
    return std::ranges::any_of(
        all, [&](int inner) { return lies_inside(given[inner].group->trees, given[outer].group->trees); });
  });
  for (const int other : candidates) {
    const GroupOption& a = given[candidates.front()];
    const GroupOption& b = given[other];
    if (agree(a, b)) continue;
    throw InputError(
        fmt::format("{} and {} differ, but the groups '{}' and '{}' share cells, and neither lies inside "
                    "the other; give the shared cells a group and a value of their own, or leave one out",
                    a.name, b.name, a.group->name, b.group->name));
  }
  return candidates.front();
}

bool is_wire(const CoarseMesh& mesh, const Group& group) { return group.dimension + 1 < mesh.dimension(); }

// Null if there is none among the groups that are `wanted`, whose names it adds to `known`.
const Group* search(const CoarseMesh& mesh, const std::function<bool(const Group&)>& wanted, std::string_view name,
                    std::string_view option, std::vector<std::string>& known) {
  std::vector<const Group*> named;
  std::vector<const Group*> numbered;
  for (const Group& group : mesh.groups()) {
    if (!wanted(group)) continue;
    known.push_back(group.name);
    if (plain(group.name) == plain(std::string(name))) named.push_back(&group);
    if (std::to_string(group.number) == name) numbered.push_back(&group);
  }
  if (named.empty()) named = numbered;
  if (named.size() > 1) {
    throw InputError(fmt::format("{}: groups {} and {} both go by the name '{}'; {}", option, named[0]->number,
                                 named[1]->number, name,
                                 named[0]->number != named[1]->number ? "give the number" : "rename one"));
  }
  return named.empty() ? nullptr : named.front();
}

}  // namespace

const Group& find_group(const CoarseMesh& mesh, GroupKind kind, std::string_view name, std::string_view option) {
  const int dimension = mesh.dimension() - (kind == GroupKind::cells ? 0 : 1);
  std::vector<std::string> known;
  const Group* found = search(
      mesh, [&](const Group& group) { return group.dimension == dimension; }, name, option, known);
  std::vector<std::string> wires;
  if (found == nullptr && kind != GroupKind::cells)
    found = search(mesh, std::bind_front(is_wire, std::cref(mesh)), name, option, wires);
  if (found == nullptr) {
    const bool lists_wires = kind == GroupKind::faces_or_wires && !wires.empty();
    if (lists_wires) known.insert(known.end(), wires.begin(), wires.end());
    throw InputError(fmt::format("{}: the mesh has no group of {}{} called '{}'; it has {}", option,
                                 kind == GroupKind::cells ? "cells" : "faces", lists_wires ? ", curves or points" : "",
                                 name,
                                 known.empty() ? "none; see -list_groups" : fmt::format("{}", fmt::join(known, ", "))));
  }
  if (is_wire(mesh, *found) && kind == GroupKind::faces) {
    throw InputError(fmt::format("{} needs faces, but '{}' is a group of {}", option, found->name,
                                 found->dimension == 0 ? "points" : "curves"));
  }
  if (mesh.is_periodic() && !is_empty(mesh.facets_of(*found) - (mesh.facets_of(*found) - mesh.seams())))
    throw InputError(
        fmt::format("{}: the group '{}' has faces that -periodic joins, which are no boundary", option, found->name));
  if (found->facets.empty() && !found->strays.empty())
    throw InputError(fmt::format("{}: {}", option, describe_strays(*found, mesh.dimension())));
  return *found;
}

std::vector<const Group*> listed_groups(const CoarseMesh& mesh, const std::string& option) {
  std::vector<const Group*> groups;
  for (const std::string& name : options::list(option).value_or(std::vector<std::string>())) {
    groups.push_back(&find_group(mesh, GroupKind::faces, name, option));
  }
  return groups;
}

bool options_name_a_wire(const CoarseMesh& mesh) {
  const std::vector<std::string> names = options::names();
  return std::ranges::any_of(mesh.groups(), [&](const Group& group) {
    return is_wire(mesh, group) && std::ranges::any_of(names, [&](const std::string& name) {
             return name.ends_with('_' + plain(group.name)) || name.ends_with(fmt::format("_{}", group.number));
           });
  });
}

std::vector<GroupOption> group_options(const CoarseMesh& mesh, GroupKind kind, const std::string& stem) {
  std::vector<GroupOption> result;
  for (const std::string& name : options::names()) {
    if (!name.starts_with(stem + '_')) continue;
    try {
      result.push_back({name, &find_group(mesh, kind, name.substr(stem.size() + 1), name)});
    } catch (const InputError&) {
      // These two only look as if they named a group.
      if (!options::is_ambient(name) && name != "-force_on" && name != "-temperature_from") throw;
    }
  }
  std::stable_sort(result.begin(), result.end(),
                   [](const GroupOption& a, const GroupOption& b) { return a.group->number < b.group->number; });
  return result;
}

std::vector<int> options_by_tree(const CoarseMesh& mesh, const std::vector<GroupOption>& given) {
  const auto naming = Lists<int>::grouped(mesh.tree_count(), [&](const auto& add) {
    for (int option = 0; option < std::ssize(given); ++option) {
      for (const int tree : given[option].group->trees) add(tree, option);
    }
  });
  std::vector<int> result(mesh.tree_count(), -1);
  std::map<std::vector<int>, int> known;
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    if (naming[tree].size() == 1) result[tree] = naming[tree].front();
    if (naming[tree].size() < 2) continue;
    const auto [entry, is_new] = known.try_emplace({naming[tree].begin(), naming[tree].end()});
    if (is_new) entry->second = innermost(given, entry->first);
    result[tree] = entry->second;
  }
  return result;
}

std::vector<std::string> overridden_conditions(const std::vector<GroupOption>& given) {
  std::map<TreeFacet, const GroupOption*> holders;
  std::vector<std::string> warnings;
  for (std::size_t i = 0; i < given.size() && given.size() > 1; ++i) {
    const GroupOption& option = given[i];
    std::set<const GroupOption*> winners;
    for (const TreeFacet& facet : option.group->facets)
      winners.insert(holders.try_emplace(facet, &option).first->second);
    for (const GroupOption* winner : winners) {
      if (agree(*winner, option) || lies_inside(winner->group->facets, option.group->facets)) continue;
      warnings.push_back(fmt::format("the groups '{}' and '{}' share faces, where {} holds and {} is ignored",
                                     winner->group->name, option.group->name, winner->name, option.name));
    }
  }
  return warnings;
}

}  // namespace hangfem
