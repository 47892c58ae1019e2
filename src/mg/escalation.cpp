#include "mg/escalation.h"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/memory.h"
#include "base/thresholds.h"
#include "mg/clusters.h"
#include "mg/coarse/coarse_solver.h"
#include "mg/coarse/collapse.h"

namespace hangfem {
namespace {

// At the rate of the later half of the iterations. CG's residual jumps, so this goes by the least one up to each.
double iterations_to_go(std::span<const double> residuals, double target) {
  const std::size_t steps = residuals.size() - 1;
  const double halfway = std::ranges::min(residuals.subspan(1, steps / 2));
  const double now = std::ranges::min(residuals.subspan(1));
  const auto window = static_cast<double>(steps - steps / 2);
  return now < halfway ? window * std::log(target / now) / std::log(now / halfway) : INFINITY;
}

// The greatest λ/μ, which is the condition number that no smoother of points sees.
double incompressibility(const Operator& matrix) {
  double greatest = 0;
  const FunctionSpace& space = matrix.space();
  if (matrix.physics().law != Law::elasticity) return greatest;
  collectively(space.comm(), [&] {
    for (const Region& region : space.forest().regions()) {
      const Material material = matrix.physics().material(region.root.tree(), space.mesh().map(region.root).centre());
      greatest = std::max(greatest, material.lambda / material.stiffness);
    }
  });
  return global_max(space.comm(), greatest);
}

bool has_room_to_assemble(const Operator& matrix) {
  constexpr double bytes_per_entry = 3 * (sizeof(double) + sizeof(PetscInt));  // MUMPS copies the matrix to order it.
  double entries = 0;
  for (const Batch& batch : matrix.dofs().nodes().batches()) {
    const double size = batch.lattice->element().node_count() * matrix.dofs().components();
    entries += size * size * batch.lattice->cell_count() * batch.lanes();
  }
  MPI_Comm comm = matrix.space().comm();
  return on_all_ranks(comm, entries < PETSC_MAX_INT) && fits_in_memory(comm, bytes_per_entry * entries / 2);
}

// Nothing, unless it fits and takes at most so many operations.
std::optional<Factorisation> factored(OwnedMat matrix, const Physics& physics, double most_flops) {
  Factorisation result(std::move(matrix), physics.is_definite);
  if (std::isinf(result.flops()) || result.flops() > most_flops) return std::nullopt;
  return result;
}

double flops_of_cycles(const Levels& levels, double count) {
  return count * Thresholds::cycle_flops * static_cast<double>(levels.hierarchy().finest().counts().unknowns);
}

// A coarser mesh of a thin part locks in bending. In any equation, AMG fails on a large and thin coarsest level.
bool collapse_thin_level(const Levels& levels, double finest_share, Remedy& remedy) {
 CycleShape& shape = remedy.shape;
  const Operator& finest = levels.finest_operator();
  const bool bends = finest.dofs().components() > 1;
  for (int level = bends ? shape.finest : shape.coarsest; level >= shape.coarsest; --level) {
    const Operator& matrix = levels.region_operator(level);
    if (!bends && small_enough_to_factor(matrix.dofs().counts().unknowns, matrix.space().mesh().dimension())) break;
    const double share = level == shape.finest ? finest_share : Clusters(matrix.dofs()).thin_share();
    if (share < Thresholds::thin_share) continue;
    OwnedMat prolongation = collapsing_prolongation(matrix);
    remedy.factorisation = factored(matrix.projected(prolongation), finest.physics(), INFINITY);
    if (!remedy.factorisation) continue;
    shape.coarsest = level;
    remedy.collapse = std::move(prolongation);
    return true;
  }
  return false;
}

// Whether a direct solve takes seconds at the most.
bool is_small(const FunctionSpace& space) {
  return space.counts().unknowns <= Thresholds::quick_direct.in(space.mesh().dimension());
}

}  // namespace

std::optional<Remedy> Escalation::advise(std::span<const double> residuals, double target) {
  const auto steps = static_cast<int>(residuals.size()) - 1;
  if (steps < (has_tried_cycle_ ? Thresholds::trial_of_remedy : Thresholds::trial)) return std::nullopt;
  const double to_go = iterations_to_go(residuals, target);
  return to_go > Thresholds::stalled ? next(to_go, steps >= Thresholds::long_trial) : std::nullopt;
}

std::optional<Remedy> Escalation::next(double iterations_to_go, bool is_sure) {
  if (!std::exchange(has_tried_cycle_, true)) {
    if (std::optional<Remedy> remedy = suited_cycle()) {
      cycle_cost_ = remedy->shape.effort * (remedy->clusters ? Thresholds::cluster_cycle_cost : 1);
      return remedy;
    }
  }
  const double cycles = iterations_to_go * cycle_cost_;
  if (is_small(levels_->hierarchy().finest())) return direct_solve(INFINITY);
  return is_sure && cycles > Thresholds::cycles_to_assemble ? direct_solve(cycles) : std::nullopt;
}

std::optional<Remedy> Escalation::suited_cycle() const {
  const Operator& finest = levels_->finest_operator();
  const int dimension = finest.space().mesh().dimension();
  const int top = levels_->size() - 1;
  Remedy remedy{.shape = {0, top}};
 CycleShape& shape = remedy.shape;
  std::vector<std::string> parts;

  // The sweeps must cover the eigenvalues of the shapes that keep their volume.
  if (const double ratio = incompressibility(finest); ratio > Thresholds::rubbery && top > 0) {
    if (is_small(finest.space()) && ratio > Thresholds::too_rubbery.in(dimension)) return std::nullopt;
    shape.effort = static_cast<int>(std::ceil(Thresholds::rubber_effort * std::sqrt(std::min(ratio, 1e4))));
    parts.push_back(fmt::format("{} times the sweeps for a nearly incompressible material", shape.effort));
  }

  if (const Clusters clusters(finest.dofs()); clusters.joined_share() > Thresholds::stretched_share) {
    shape.coarsest = levels_->first_whole();
    remedy.clusters = collapse_thin_level(*levels_, clusters.thin_share(), remedy) || shape.coarsest < top;
    if (remedy.clusters) parts.emplace_back("lines or planes in the stretched cells");
    if (remedy.collapse != nullptr) parts.emplace_back("an exact solve that is linear through the thickness");
  }

  // Coarse meshes blur what is smaller than their cells, and AMG follows the matrix instead.
  if (parts.empty() && finest.is_rough() && top > 0) {
    const bool suits_amg = finest.dofs().components() == 1 && finest.dofs().nodes().basis().degree == 1;
    shape.coarsest = suits_amg ? top : std::max(top - 1, levels_->first_whole());
    parts.emplace_back(suits_amg ? "algebraic levels, which follow the material" : "a finer coarsest level, which resolves the material");
  }

  const Operator& coarsest = levels_->region_operator(shape.coarsest);
  if (remedy.collapse == nullptr && shape.coarsest < top && shape.coarsest >= levels_->first_whole() &&
      !small_enough_to_factor(coarsest.dofs().counts().unknowns, dimension) && has_room_to_assemble(coarsest)) {
    remedy.factorisation = factored(coarsest.assembled(), finest.physics(),
                                   flops_of_cycles(*levels_, Thresholds::cycles_for_coarse_factors));
    if (remedy.factorisation) parts.emplace_back("an exact solve on the coarsest level");
  }
  if (parts.empty()) return std::nullopt;
  remedy.description = fmt::format("{}", fmt::join(parts, ", and "));
 return remedy;
}

std::optional<Remedy> Escalation::direct_solve(double cycles_to_go) {
  const double most_flops = flops_of_cycles(*levels_, cycles_to_go);
  if (direct_flops_ && (std::isinf(*direct_flops_) || *direct_flops_ > most_flops)) return std::nullopt;
  const Operator& finest = levels_->finest_operator();
  direct_flops_ = INFINITY;
  if (!has_room_to_assemble(finest)) return std::nullopt;
  Factorisation factorisation(finest.assembled(), finest.physics().is_definite);
  if (std::isinf(factorisation.flops()) || factorisation.flops() > most_flops) {
    direct_flops_ = factorisation.flops();
    return std::nullopt;
  }
  const int top = levels_->size() - 1;
  return Remedy{.shape = {top, top}, .factorisation = std::move(factorisation), .description = "a direct solve"};
}

}  // namespace hangfem
