#pragma once

#include "mg/coarse/unstructured_part.h"
#include "mg/settings.h"
#include "mg/smoothers/regions/region_plan.h"

namespace hangfem {

/// The levels of a cycle.
struct ChosenLevels {
  Hierarchy hierarchy;
  std::deque<UnstructuredPart> parts;  ///< of the lowest levels, if unstructured cells are aggregated
  int mesh_count = 1;

  [[nodiscard]] const UnstructuredPart* part(int level) const {
    return level < std::ssize(parts) ? &parts[level] : nullptr;
  }
};

/// `plan` is null unless the cycle smooths in regions. Throws an InputError. Collective.
ChosenLevels choose_levels(const Forest& forest, Basis basis, const FacetMask& dirichlet, const Form& form,
                           const SolverSettings& settings, const RegionPlan* plan);

}  // namespace hangfem
