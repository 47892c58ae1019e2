#include "problem/group_options.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"
#include "base/options.h"

namespace hangfem {
namespace {

std::string plain(std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return c == ' ' || c == ','; }, '_');
  return options::lower_case(name);
}

}  // namespace

const Group& find_group(const CoarseMesh& mesh, GroupKind kind, const std::string& name, const std::string& option) {
  std::vector<const Group*> named;
  std::vector<std::string> known;
  const Group* numbered = nullptr;
  for (const Group& group : mesh.groups()) {
    if (group.trees.empty() == (kind == GroupKind::cells)) continue;
    known.push_back(group.name);
    if (plain(group.name) == plain(name)) named.push_back(&group);
    if (std::to_string(group.number) == name) numbered = &group;
  }
  if (named.size() > 1) {
    throw InputError(fmt::format("{}: groups {} and {} both go by the name '{}'; give the number", option,
                                 named[0]->number, named[1]->number, name));
  }
  if (!named.empty()) return *named.front();
  if (numbered != nullptr) return *numbered;
  throw InputError(fmt::format("{}: the mesh has no group of {} called '{}'; it has {}", option,
                               kind == GroupKind::cells ? "cells" : "faces", name,
                               known.empty() ? "none" : fmt::format("{}", fmt::join(known, ", "))));
}

std::vector<GroupOption> group_options(const CoarseMesh& mesh, GroupKind kind, const std::string& stem) {
  std::vector<GroupOption> result;
  for (const std::string& name : options::names()) {
    if (name.starts_with(stem + '_'))
      result.push_back({name, &find_group(mesh, kind, name.substr(stem.size() + 1), name)});
  }
  std::stable_sort(result.begin(), result.end(),
                   [](const GroupOption& a, const GroupOption& b) { return a.group->number < b.group->number; });
  return result;
}

}  // namespace hangfem
