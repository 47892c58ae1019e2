#include "solve/flow/levels.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/thresholds.h"
#include "constraint/mixed_assembly.h"
#include "constraint/mixed_prolongation.h"
#include "mesh/partition.h"

namespace hangfem {
namespace {

bool cheap_to_factor(const MixedSpace& space) {
  return space.counts().unknowns <= Thresholds::flow_factored.in(space.mesh().dimension());
}

// A discontinuous pressure does not contain the continuous one that a velocity of degree 1 needs.
bool gains_from_degree_1(const MixedSpace& coarsest) {
  return coarsest.field(pressure_field).basis.continuous &&
         coarsest.counts().unknowns > Thresholds::flow_degree_1.in(coarsest.mesh().dimension());
}

std::vector<Field> of_degree_1(std::vector<Field> fields) {
  for (Field& field : fields) field.basis.basis.degree = 1;
  return fields;
}

}  // namespace

// A node is coupled at least to those of one cell. With the smoother and the coarser levels, a flow needs more than
// twice the bytes of these entries, so one that fits is never refused.
void require_memory(const Forest& forest, Basis velocity) {
  constexpr double bytes_per_entry = 2 * (sizeof(double) + sizeof(PetscInt));
  const int dimension = forest.mesh().dimension();
  double bytes = 0;
  for (const Region& region : forest.regions()) {
    const double rows = dimension * std::pow(velocity.degree, dimension) * node_weight(region);
    bytes += bytes_per_entry * rows * dimension * element(region.root.shape, velocity).node_count();
  }
  if (fits_in_memory(forest.comm(), bytes)) return;
  throw InputError(fmt::format("a flow on {:.3g} cells needs at least {:.3g} GB, more than there is; refine less",
                               forest.cell_count(), global_sum(forest.comm(), bytes) / 1e9));
}

FlowLevels::FlowLevels(const Flow& flow, const std::vector<Forest>& meshes, Basis velocity,
                       const FlowSettings& settings) {
  if (settings.max_levels > std::ssize(meshes)) {
    throw InputError(
        fmt::format("-pc_mg_levels is {}, but this mesh has only {} levels", *settings.max_levels, meshes.size()));
  }
  const auto wants_more = [&] {
    return settings.hierarchy == HierarchyKind::refinement || size() < settings.max_levels ||
           !cheap_to_factor(equations_.front().space());
  };
  const std::vector<Field> fields = fields_of(flow, meshes.back(), velocity);
  require_memory(meshes.back(), velocity);
  equations_.emplace_front(flow, meshes.back(), fields);
  require_way_out(flow, finest().space());
  for (auto mesh = meshes.rbegin() + 1; mesh != meshes.rend() && wants_more(); ++mesh) {
    equations_.emplace_front(flow, *mesh, fields);
  }
  if (settings.hierarchy == HierarchyKind::coarsening && gains_from_degree_1(equations_.front().space())) {
    equations_.emplace_front(flow, meshes.front(), of_degree_1(fields));
  }
  for (int level = 0; level < size(); ++level) {
    const MixedSpace& space = equations_[level].space();
    matrices_.operators.push_back(make_matrix(space));
    check(MatSetNullSpace(matrices_.operators.back(), equations_[level].pressure_null_space().null_space()));
    matrices_.prolongations.push_back(level > 0 ? mixed_prolongation(equations_[level - 1].space(), space)
                                                : OwnedMat());
  }
}

LevelMatrices FlowLevels::matrices(int coarsest, int finest) const {
  LevelMatrices result;
  for (int level = coarsest; level <= finest; ++level) {
    result.operators.push_back(shared(matrices_.operators[level]));
    result.prolongations.push_back(level > coarsest ? shared(matrices_.prolongations[level]) : OwnedMat());
  }
  return result;
}

OwnedVec FlowLevels::refine(Vec x, int level) const {
  const FlowEquations& coarse = equations_[level - 1];
  return interpolate(coarse.space(), coarse.function(x), equations_[level].space(), matrices_.prolongations[level]);
}

}  // namespace hangfem
