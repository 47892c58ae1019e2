#include "physics/sliding.h"

#include <fmt/core.h>

#include "base/error.h"
#include "physics/group_options.h"
#include "physics/statement.h"

namespace hangfem {

std::shared_ptr<const Normals> read_sliding(const CoarseMesh& mesh, Statement& statement) {
  std::vector<FacetMask> parts;
  for (const Group* group : listed_groups(mesh, "-sliding")) {
    if (!is_empty(parts.emplace_back(mesh.facets_of(*group)) - mesh.boundary()))
      throw InputError(fmt::format("-sliding: the group '{}' has faces inside the domain", group->name));
  }
  if (parts.empty()) return nullptr;
  add_option(statement, "condition", "-sliding");
  return std::make_shared<const Normals>(mesh, parts);
}

}  // namespace hangfem
