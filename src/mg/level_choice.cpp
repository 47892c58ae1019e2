#include "mg/level_choice.h"

#include <fmt/core.h>
#include "base/error.h"
#include "base/memory.h"
#include "base/thresholds.h"
#include "mesh/neighbourhood.h"
#include "mesh/partition.h"
#include "mesh/unstructured.h"
#include "mg/coarse/coarse_solver.h"

namespace hangfem {
namespace {

std::shared_ptr<const RegionPlan> choose_plan(const Forest& forest, Basis basis, const Physics& physics,
                                              const SolverSettings& settings) {
  const std::optional<RegionSettings>& regions = settings.smoother.regions;
  if (!regions || !settings.petsc.keeps_multigrid()) return nullptr;
  const char* need = physics.components() > 1                     ? "scalar equations"
                     : !physics.is_linear || !physics.is_definite ? "equations that are linear and definite"
                     : basis.degree > 1                           ? "-degree 1"
                                                                  : nullptr;
  if (need != nullptr && regions->only_if_faster) return nullptr;
  if (need != nullptr)
    throw InputError(fmt::format("-smoother {} is for {}; use -smoother auto", regions->name(), need));
  const bool by_steps = settings.hierarchy == HierarchyKind::refinement;
  if (by_steps ? forest.finest_level() <= settings.uniform_levels : !forest.has_families()) return nullptr;
  std::optional<RegionPlan> plan = plan_regions(forest, *regions);
  return plan ? std::make_shared<const RegionPlan>(std::move(*plan)) : nullptr;
}

// Aggregation knows the smooth functions of a scalar and of elasticity, and takes the components of a node together.
bool may_aggregate(const Field& field, const Physics& physics, const SolverSettings& settings) {
  return settings.hierarchy == HierarchyKind::coarsening && physics.is_definite &&
         (physics.components() == 1 || (physics.law == Law::elasticity && !field.has_other_supports())) &&
         settings.operator_type == OperatorType::region && !settings.smoother.clusters;
}

// GAMG cannot go on from a mix of nodes and rigid aggregates, so their coarsest level must be cheap to factor.
bool ends_small(const std::vector<Forest>& meshes, const Forest& unstructured) {
  const auto nodes_of = [](const Forest& forest) {
    double sum = 0;
    for (const Region& region : forest.regions()) sum += node_weight(region);
    return global_sum(forest.comm(), sum);
  };
  const int dimension = unstructured.mesh().dimension();
  const double aggregates = nodes_of(unstructured) / std::pow(Thresholds::aggregate_size, meshes.size() - 1);
  return 2 * dimension * (nodes_of(meshes.front()) + aggregates) <=
         static_cast<double>(Thresholds::rigid_coarsest.in(dimension));
}

// Degree 2 on the same mesh has as few nodes as degree 4 on the next, and is cheaper to smooth. But a coarse cell
// beside much finer ones needs its full degree on the meshes between. Users who count the levels mean the meshes.
bool halves_degree_first(const Forest& forest, Basis basis, const SolverSettings& settings) {
  return basis.degree == 4 && settings.hierarchy == HierarchyKind::coarsening && !settings.smoother.subspaces &&
         !settings.petsc.level_count && max_level_jump(forest) <= 1;
}

// The meshes of the levels, and the parts that are coarsened in two ways, if any.
std::pair<std::vector<Forest>, std::optional<ForestParts>> choose_meshes(const Forest& forest, const Field& field,
                                                                         const Physics& physics,
                                                                         const SolverSettings& settings,
                                                                         const RegionPlan* plan) {
  if (plan != nullptr && plan->needs_steps) return {nested_meshes(forest, HierarchyKind::refinement, -max_level), {}};
  if (std::optional<ForestParts> sides =
          plan == nullptr && !forest.mesh().is_periodic() && may_aggregate(field, physics, settings)
              ? split_off_unstructured(forest)
              : std::nullopt) {
    std::vector<Forest> meshes = nested_meshes(sides->structured, settings.hierarchy, settings.uniform_levels);
    meshes.back() = rejoined(meshes.back(), sides->unstructured);
    if (physics.components() == 1 || ends_small(meshes, sides->unstructured))
      return {std::move(meshes), std::move(sides)};
  }
  return {nested_meshes(forest, settings.hierarchy, settings.uniform_levels), {}};
}

// Blocks beside smaller trees do not coarsen far, so a small file of that kind is factored as it is.
bool is_best_factored(const FunctionSpace& finest, const SolverSettings& settings) {
  if (settings.petsc.level_count) return false;
  const CoarseMesh& mesh = finest.mesh();
  const bool is_ragged =
      std::ldexp(mesh.tree_count(), mesh.dimension() * mesh.greatest_depth()) > mesh.file_cell_count();
  return is_ragged && finest.forest().finest_level() == 0 &&
         small_enough_to_factor(finest.counts().unknowns, mesh.dimension());
}

// A cycle that is built once goes down as far as the meshes and the degrees do.
ChosenLevels linear_levels(const Forest& forest, Basis basis, const std::vector<Field>& fields, const Form& form,
                           const SolverSettings& settings, const RegionPlan* plan) {
  if (!settings.petsc.keeps_multigrid()) return {Hierarchy(forest, fields)};
  const auto [meshes, sides] = choose_meshes(forest, fields.front(), *form.physics, settings, plan);
  ChosenLevels result{Hierarchy(meshes.back(), fields), static_cast<int>(meshes.size())};
  Hierarchy& levels = result.hierarchy;
  if (is_best_factored(levels.finest(), settings)) return {std::move(levels)};
  const auto has_room = [&] { return !settings.petsc.level_count || levels.size() < settings.petsc.level_count; };
  const auto halve_degree = [&](const Forest& mesh) {
    levels.add_coarser(mesh, basis.degree = (basis.degree + 1) / 2);
  };
  // AMG is at its best on degree 1.
  const auto lower_degree = [&](const Forest& mesh) {
    while (basis.degree > 1 && has_room()) halve_degree(mesh);
  };
  if (sides) lower_degree(meshes.back());
  if (meshes.size() > 1 && halves_degree_first(forest, basis, settings)) halve_degree(meshes.back());
  const int whole_levels = levels.size();
  // A level that cannot resolve the advection does harm, so the levels end with the first that is cheap to factor.
  const bool ends_early = !form.physics->is_definite && settings.hierarchy == HierarchyKind::coarsening &&
                          !settings.smoother.subspaces && !settings.petsc.level_count;
  for (auto mesh = meshes.rbegin() + 1; mesh != meshes.rend() && has_room(); ++mesh) {
    levels.add_coarser(*mesh);
    if (ends_early && levels.space(0).counts().unknowns <= Thresholds::refactored.in(forest.mesh().dimension())) break;
  }

  // The dissertation's smoothers depend on the numbers of the levels, so for them none is added or dropped.
  if (!settings.smoother.subspaces) {
    const bool is_dear = !small_enough_to_factor(levels.space(0).counts().unknowns, forest.mesh().dimension());
    if (settings.hierarchy == HierarchyKind::coarsening && is_dear) lower_degree(meshes.front());
    levels.drop_empty_levels();
  }
  if (settings.petsc.level_count && has_room()) {
    throw InputError(fmt::format("-pc_mg_levels is {}, but this mesh has only {} levels with unknowns",
                                 *settings.petsc.level_count, levels.size()));
  }
  if (sides && levels.size() > whole_levels) {
    result.parts = aggregate_beside(levels, levels.size() - whole_levels, sides->unstructured, form);
  }
  return result;
}

bool gains_from_degree_1(const FunctionSpace& coarsest) {
  const SizeLimit limit = coarsest.multiplier() ? Thresholds::flow_degree_1 : Thresholds::factored;
  return coarsest.nodes().basis().degree > 1 && coarsest.counts().unknowns > limit.in(coarsest.mesh().dimension());
}

// Each level must resolve the solution, at which it is linearised, so they end with the first that is cheap to factor.
// Newton's method climbs them, whatever the preconditioner.
ChosenLevels nonlinear_levels(const Forest& forest, const std::vector<Field>& fields, const SolverSettings& settings) {
  const std::vector<Forest> meshes = nested_meshes(forest, settings.hierarchy, settings.uniform_levels);
  if (settings.petsc.level_count > std::ssize(meshes)) {
    throw InputError(fmt::format("-pc_mg_levels is {}, but this mesh has only {} levels", *settings.petsc.level_count,
                                 meshes.size()));
  }
  require_memory(meshes.back(), fields, settings.operator_type);
  Hierarchy levels(meshes.back(), fields);
  const bool everywhere = settings.hierarchy == HierarchyKind::coarsening;
  const auto wants_more = [&] {
    return !everywhere || levels.size() < settings.petsc.level_count ||
           levels.space(0).counts().unknowns > Thresholds::refactored.in(forest.mesh().dimension());
  };
  for (auto mesh = meshes.rbegin() + 1; mesh != meshes.rend() && wants_more(); ++mesh) levels.add_coarser(*mesh);
  if (everywhere && gains_from_degree_1(levels.space(0))) levels.add_coarser(meshes.front(), 1);
  return {std::move(levels), static_cast<int>(meshes.size())};
}

}  // namespace

ChosenLevels choose_levels(const Forest& forest, Basis basis, const Form& form, const SolverSettings& settings) {
  const std::vector<Field> fields = form.physics->fields(forest, basis);
  const std::shared_ptr<const RegionPlan> plan = choose_plan(forest, basis, *form.physics, settings);
  ChosenLevels levels = form.physics->is_linear ? linear_levels(forest, basis, fields, form, settings, plan.get())
                                                : nonlinear_levels(forest, fields, settings);
  if (levels.hierarchy.size() > 1) levels.plan = plan;
  return levels;
}

// A node is coupled at least to those of one cell. With the smoother and the coarser levels, a flow needs more than
// twice the bytes of these entries, so one that fits is never refused. Without them it still needs some for each row.
void require_memory(const Forest& forest, const std::vector<Field>& fields, OperatorType type) {
  if (fields.size() == 1) return;
  constexpr double bytes_per_entry = 2 * (sizeof(double) + sizeof(PetscInt));
  constexpr double least_bytes_per_row = 400;
  const Basis basis = fields.front().basis.basis;
  const int components = fields.front().components;
  double bytes = 0;
  for (const Region& region : forest.regions()) {
    const double rows = components * nodes_per_vertex(region.root.shape, basis) * node_weight(region);
    const int entries = components * element(region.root.shape, basis).node_count();
    bytes += rows * (type == OperatorType::assembled ? bytes_per_entry * entries : least_bytes_per_row);
  }
  if (fits_in_memory(forest.comm(), bytes)) return;
  throw InputError(fmt::format("a flow on {:.3g} cells needs at least {:.3g} GB, more than there is; refine less",
                               forest.cell_count(), global_sum(forest.comm(), bytes) / 1e9));
}

}  // namespace hangfem
