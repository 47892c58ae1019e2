#pragma once

// Options that name a physical group by its name or number. Letter case is ignored, and _ stands for a space.

#include <string>
#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

enum class GroupKind : std::uint8_t { cells, faces };

/// Throws an InputError, which blames `option` and lists the groups, if there is none of that name.
const Group& find_group(const CoarseMesh& mesh, GroupKind kind, const std::string& name, const std::string& option);

struct GroupOption {
  std::string name;  ///< such as -rhs_steel
  const Group* group = nullptr;
};

/// The options STEM_GROUP that the user gave, in the order of the groups' numbers.
std::vector<GroupOption> group_options(const CoarseMesh& mesh, GroupKind kind, const std::string& stem);

}  // namespace hangfem
