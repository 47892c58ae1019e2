#include "mg/remedies.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <cmath>
#include <limits>

#include "base/error.h"
#include "base/memory.h"
#include "base/thresholds.h"
#include "mg/clusters.h"
#include "mg/coarse/coarse_solver.h"
#include "mg/coarse/collapse.h"

namespace hangfem {
namespace {

// The greatest λ/μ, which is the condition number that no smoother of points sees.
double incompressibility(const Operator& matrix) {
  double greatest = 0;
  const FunctionSpace& space = matrix.space();
  if (matrix.physics().law != Law::elasticity) return greatest;
  collectively(space.comm(), [&] {
    for (const Region& region : space.forest().regions()) {
      const Material material = matrix.physics().material(region.root, space.mesh().map(region.root).centre());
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
  return on_all_ranks(comm, entries < static_cast<double>(std::numeric_limits<PetscInt>::max())) &&
         fits_in_memory(comm, bytes_per_entry * entries / 2);
}

// Levels that have no aggregates. They leave the regions of the finest mesh as they are, and so its numbering.
std::unique_ptr<Levels> whole_levels(const FunctionSpace& finest, const Form& form, HierarchyKind kind) {
  SolverSettings settings;
  settings.hierarchy = kind;
  settings.uniform_levels = -max_level;  // The levels go on below the file's cells.
  settings.smoother.clusters = true;     // That smoother takes no aggregates.
  auto levels =
      std::make_unique<Levels>(choose_levels(finest.forest(), finest.nodes().basis(), form, settings), settings);
  levels->linearise([&](int /*level*/) { return form; }, 0, levels->size() - 1, false);
  return levels;
}

bool is_cheap_to_factor(const FunctionSpace& space) {
  return small_enough_to_factor(space.counts().unknowns, space.mesh().dimension());
}

// Puts a remedy together, one cause after the other.
class Prescription {
 public:
  Prescription(const Levels& levels, const Form& form)
      : levels_(&levels),
        form_(&form),
        finest_(&levels.finest_operator()),
        clusters_(finest_->dofs()),
        incompressibility_(incompressibility(*finest_)),
        remedy_{.shape = {0, levels.size() - 1}} {}

  Diagnosis make() && {
    const int dimension = finest_->space().mesh().dimension();
    const int fill_dimension = clusters_.thin_share() > 0.5 ? 2 : dimension;
    is_quick_ = finest_->space().counts().unknowns <= Thresholds::quick_direct.in(fill_dimension);
    // Aggregates stand for no bending, and keep no volume.
    if (levels_->first_whole() > 0 && finest_->dofs().components() > 1) rebuild(HierarchyKind::coarsening);
    // Any mesh from Gmsh has a few slivers, which are not to blame if the material is.
    const bool is_rough = finest_->is_rough();
    const bool has_other_cause = is_rough || incompressibility_ > Thresholds::rubbery;
    if (clusters_.joined_share() > (has_other_cause ? Thresholds::thin_share : Thresholds::stretched_share))
      treat_stretched_cells();
    if (incompressibility_ > Thresholds::rubbery && has_smoothers()) treat_rubber();
    const bool follows_material = has_smoothers() && parts_.empty() && is_rough && treat_rough_material();
    if (!follows_material && !remedy_.factorisation) factor_coarsest();
    if (parts_.empty() && remedy_.levels) parts_.emplace_back("levels without aggregates");
    if (parts_.empty()) return {std::nullopt, is_quick_};
    remedy_.description = fmt::format("{}", fmt::join(parts_, ", and "));
    return {std::move(remedy_), is_quick_};
  }

 private:
  [[nodiscard]] bool has_smoothers() const { return remedy_.shape.coarsest < remedy_.shape.finest; }
  [[nodiscard]] int degree_on(int level) const { return levels_->hierarchy().space(level).nodes().basis().degree; }

  void rebuild(HierarchyKind kind) {
    remedy_.levels = whole_levels(finest_->space(), *form_, kind);
    levels_ = remedy_.levels.get();
    remedy_.shape.finest = levels_->size() - 1;
  }

  void treat_stretched_cells() {
    const FunctionSpace& space = finest_->space();
    const std::int64_t largest = std::int64_t{clusters_.largest()} * space.components();
    if (largest > Thresholds::largest_cluster.in(space.mesh().dimension())) return;
    if (!fits_in_memory(space.comm(), Thresholds::cluster_bytes * space.size())) return;
    const bool is_scalar = finest_->dofs().components() == 1;
    // A coarser mesh of a thin part locks in bending.
    const bool is_collapsed = !is_scalar && collapse_from(remedy_.shape.finest);
    if (remedy_.is_direct()) return;
    if (!is_collapsed && (clusters_.are_cut() || levels_->first_whole() > 0)) rebuild(HierarchyKind::refinement);
    // AMG fails on a coarsest level that is thin.
    if (is_scalar && !is_cheap_to_factor(levels_->hierarchy().space(0))) collapse_from(0);
    remedy_.shape.clusters = has_smoothers() || remedy_.factorisation;
    if (remedy_.shape.clusters) parts_.emplace_back("lines or planes in the stretched cells");
    if (remedy_.factorisation) parts_.emplace_back("an exact solve on a shell of the thin ones");
  }

  // Ends the cycle with the shell of a level: the finest from `highest` down that has thin walls, and is not too dear.
  bool collapse_from(int highest) {
    for (int level = highest; level >= 0; --level) {
      const Operator& matrix = levels_->region_operator(level);
      const bool is_finest = level == remedy_.shape.finest;
      const double share = is_finest ? clusters_.thin_share() : Clusters(matrix.dofs()).thin_share();
      if (share < Thresholds::least_thin_share) continue;
      const bool is_thin = share > Thresholds::thin_share;
      // A function that is linear across a wall cannot keep its volume in bending. And what it misses above degree 1,
      // lines that are cut cannot smooth.
      const bool is_quadratic =
          incompressibility_ > Thresholds::rubbery || (clusters_.are_cut() && degree_on(level) > 1);
      OwnedMat prolongation = collapsing_prolongation(matrix, is_quadratic ? 2 : 1);
      PetscInt rows = 0;
      PetscInt columns = 0;
      check(MatGetSize(prolongation, &rows, &columns));
      if (is_finest && static_cast<double>(columns) > Thresholds::largest_shell * static_cast<double>(rows)) {
        if (is_quick_ && is_thin && go_direct()) return false;
        if (level > 0) continue;
      }
      const double cycles = is_thin ? Thresholds::cycles_for_collapse : Thresholds::cycles_for_coarse_factors;
      if (!factor(matrix.projected(prolongation), level, cycles)) continue;
      remedy_.collapse = std::move(prolongation);
      return true;
    }
    return false;
  }

  // The sweeps must cover the eigenvalues of the shapes that keep their volume.
  void treat_rubber() {
    const int dimension = finest_->space().mesh().dimension();
    if (incompressibility_ > Thresholds::too_rubbery(dimension) && (dimension == 2 || is_quick_) && go_direct()) return;
    const double root = std::sqrt(std::min(incompressibility_, Thresholds::too_rubbery(3)));
    remedy_.shape.effort = static_cast<int>(std::ceil(Thresholds::rubber_effort * root));
    parts_.push_back(fmt::format("{} times the sweeps for a nearly incompressible material", remedy_.shape.effort));
  }

  // Coarse meshes blur what is smaller than their cells. Returns whether AMG beats factors from there on, as it does
  // for a scalar of degree 1 in a solid.
  bool treat_rough_material() {
    const int level = remedy_.shape.finest - 1;
    if (level <= levels_->first_whole() || !has_room_to_assemble(levels_->region_operator(level))) return false;
    remedy_.shape.coarsest = level;
    parts_.emplace_back("a finer coarsest level, which resolves the material");
    return finest_->space().mesh().dimension() == 3 && finest_->dofs().components() == 1 && degree_on(level) == 1;
  }

  // Replaces AMG by factors, if they are not too dear. Degree 1 locks in elasticity, so the level above is tried first.
  void factor_coarsest() {
    const int lowest = remedy_.shape.coarsest;
    if (!has_smoothers() || lowest < levels_->first_whole()) return;
    const bool locks = finest_->physics().law == Law::elasticity && degree_on(lowest) == 1 && degree_on(lowest + 1) > 1;
    for (int level = std::min(lowest + (locks ? 1 : 0), remedy_.shape.finest - 1); level >= lowest; --level) {
      const Operator& matrix = levels_->region_operator(level);
      if ((level == lowest && is_cheap_to_factor(matrix.space())) || !has_room_to_assemble(matrix)) continue;
      const double cycles = Thresholds::cycles_for_coarse_factors * remedy_.shape.effort;
      if (!factor(matrix.assembled(), level, cycles, dissect(matrix.dofs()))) continue;
      parts_.emplace_back("an exact solve on the coarsest level");
      return;
    }
  }

  // Replaces all else by a direct solve, if that fits.
  bool go_direct() {
    std::optional<Remedy> direct = direct_solve(*levels_);
    if (!direct || !direct->factorisation || std::isinf(direct->factorisation->flops())) return false;
    parts_ = {direct->description};
    direct->levels = std::move(remedy_.levels);
    remedy_ = std::move(*direct);
    return true;
  }

  // Ends the cycle on that level, unless the factors would not fit, or take longer than so many default cycles.
  bool factor(OwnedMat matrix, int level, double cycles, const Dissection& dissection = {}) {
    Factorisation factorisation(std::move(matrix), finest_->physics().is_definite, dissection);
    if (factorisation.flops() > flops_of_cycles(*levels_, cycles)) return false;
    remedy_.factorisation = std::move(factorisation);
    remedy_.shape.coarsest = level;
    return true;
  }

  const Levels* levels_;
  const Form* form_;
  const Operator* finest_;
  Clusters clusters_;  // of the finest level
  double incompressibility_;
  Remedy remedy_;
  std::vector<std::string> parts_;  // of its description
  bool is_quick_ = false;
};

}  // namespace

bool is_prone_to_stall(const Levels& levels) {
  const Operator& coarsest = levels.region_operator(levels.first_whole());
  return incompressibility(coarsest) > Thresholds::rubbery || levels.finest_operator().is_rough() ||
         (levels.plan() == nullptr && Clusters(coarsest.dofs()).joined_share() > Thresholds::thin_share);
}

Diagnosis diagnose(const Levels& levels, const Form& form) { return Prescription(levels, form).make(); }

std::optional<Remedy> direct_solve(const Levels& levels) {
  const Operator& finest = levels.finest_operator();
  if (!has_room_to_assemble(finest)) return std::nullopt;
  const int top = levels.size() - 1;
  return Remedy{
      .shape = {top, top},
      .factorisation = Factorisation(finest.assembled(), finest.physics().is_definite, dissect(finest.dofs())),
      .description = "a direct solve"};
}

double flops_of_cycles(const Levels& levels, double count) {
  return count * Thresholds::cycle_flops * static_cast<double>(levels.hierarchy().finest().counts().unknowns);
}

}  // namespace hangfem
