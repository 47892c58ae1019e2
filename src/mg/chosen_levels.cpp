#include "mg/chosen_levels.h"

#include <fmt/core.h>

#include "base/error.h"
#include "mesh/neighbourhood.h"
#include "mesh/unstructured.h"
#include "mg/coarse/coarse_solver.h"

namespace hangfem {
namespace {

bool may_aggregate(Basis basis, const SolverSettings& settings, const RegionPlan* plan) {
  return settings.hierarchy == HierarchyKind::coarsening && plan == nullptr && basis.components == 1 &&
         settings.operator_type == OperatorType::region;
}

// Degree 2 on the same mesh has as few nodes as degree 4 on the next, and is cheaper to smooth. But a coarse cell
// beside much finer ones needs its full degree on the meshes between. Users who count the levels mean the
// meshes.
bool halves_degree_first(const Forest& forest, Basis basis, const SolverSettings& settings) {
  return basis.degree == 4 && settings.hierarchy == HierarchyKind::coarsening && !settings.smoother.subspaces &&
         !settings.max_levels && max_level_jump(forest) <= 1;
}

std::vector<Forest> choose_meshes(const Forest& forest, const std::optional<ForestParts>& sides,
                                  const SolverSettings& settings, const RegionPlan* plan) {
  if (plan != nullptr && plan->needs_steps) return nested_meshes(forest, HierarchyKind::refinement, 0);
  std::vector<Forest> meshes =
      nested_meshes(sides ? sides->structured : forest, settings.hierarchy, settings.uniform_levels);
  if (sides) meshes.back() = rejoined(meshes.back(), sides->unstructured);
  return meshes;
}

}  // namespace

ChosenLevels choose_levels(const Forest& forest, Basis basis, const FacetMask& dirichlet, const Form& form,
                           const SolverSettings& settings, const RegionPlan* plan) {
  if (settings.runner == CycleRunner::none) return {Hierarchy(forest, basis, dirichlet), {}};
  const bool everywhere = settings.hierarchy == HierarchyKind::coarsening;
  const std::optional<ForestParts> sides =
      may_aggregate(basis, settings, plan) ? split_off_unstructured(forest) : std::nullopt;
  const std::vector<Forest> meshes = choose_meshes(forest, sides, settings, plan);

  ChosenLevels result{Hierarchy(meshes.back(), basis, dirichlet), {}, static_cast<int>(meshes.size())};
  Hierarchy& levels = result.hierarchy;
  const auto has_room = [&] { return !settings.max_levels || levels.size() < settings.max_levels; };
  const auto coarsest_size = [&] { return levels.space(0).counts().unknowns; };
  const auto halve_degree = [&](const Forest& mesh) {
    levels.add_coarser(mesh, basis = {.degree = (basis.degree + 1) / 2, .components = basis.components});
  };
  // AMG is at its best on degree 1.
  const auto lower_degree = [&](const Forest& mesh) {
    while (basis.degree > 1 && has_room()) halve_degree(mesh);
  };
  if (sides) lower_degree(meshes.back());
  if (meshes.size() > 1 && halves_degree_first(forest, basis, settings)) halve_degree(meshes.back());
  const int whole_levels = levels.size();
  for (auto mesh = meshes.rbegin() + 1; mesh != meshes.rend() && has_room(); ++mesh) levels.add_coarser(*mesh, basis);

  // The dissertation's smoothers depend on the numbers of the levels, so for them none is added or dropped.
  if (!settings.smoother.subspaces) {
    if (everywhere && !small_enough_to_factor(coarsest_size(), forest.mesh().dimension())) lower_degree(meshes.front());
    while (levels.size() > 1 && coarsest_size() == 0) levels.drop_coarsest();
  }
  if (settings.max_levels && has_room()) {
    throw InputError(fmt::format("-pc_mg_levels is {}, but this mesh has only {} levels with unknowns",
                                 *settings.max_levels, levels.size()));
  }
  if (sides && levels.size() > whole_levels) {
    result.parts = aggregate_beside(levels, levels.size() - whole_levels, sides->unstructured, dirichlet, form);
  }
  return result;
}

}  // namespace hangfem
