#pragma once

// Options that name a physical group by its name or number. Letter case is ignored, and _ stands for a space.

#include <string>
#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

enum class GroupKind : std::uint8_t {
  cells,
  faces,
  faces_or_wires  ///< Faces come first where names or numbers are the same.
};

/// Throws an InputError, which blames `option` and lists the groups, if there is none of that name.
const Group& find_group(const CoarseMesh& mesh, GroupKind kind, std::string_view name, std::string_view option);

struct GroupOption {
  std::string name;  ///< such as -rhs_steel
  const Group* group = nullptr;
};

/// The options STEM_GROUP that the user gave, in the order of the groups' numbers.
std::vector<GroupOption> group_options(const CoarseMesh& mesh, GroupKind kind, const std::string& stem);

/// The groups of faces that an option lists, separated by commas.
std::vector<const Group*> listed_groups(const CoarseMesh& mesh, const std::string& option);

/// Whether the name of some option ends in that of a group of curves or points.
bool options_name_a_wire(const CoarseMesh& mesh);

/// For each tree, the one of `given` that holds in it, or −1. Where groups overlap, the one that lies inside the other
/// holds. Throws an InputError where neither does and their values differ.
std::vector<int> options_by_tree(const CoarseMesh& mesh, const std::vector<GroupOption>& given);

/// Of options for groups of faces, the first that names a face holds there. This gives a warning for each that loses
/// faces to another with a different condition, unless that one's group lies inside its own.
std::vector<std::string> overridden_conditions(const std::vector<GroupOption>& given);

}  // namespace hangfem
