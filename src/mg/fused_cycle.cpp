#include "mg/fused_cycle.h"

#include <algorithm>
#include <memory>
#include <numeric>

#include "base/communication.h"
#include "base/shell_preconditioner.h"
#include "base/thresholds.h"
#include "fem/operator/mixed_batch.h"
#include "fem/operator/mixed_physics.h"

namespace hangfem {
namespace {

// Other methods, such as GMRES, take the preconditioner to be linear to the last digit, and would report a residual
// far below the true one.
bool tolerates_rounding(const std::string& krylov) {
  return krylov == KSPCG || krylov == KSPFCG || krylov == KSPFGMRES || krylov == KSPGCR || krylov == KSPRICHARDSON;
}

// Whether only a reaction or a Robin term holds u, so weakly that rounding the other entries to floats would swamp it.
bool is_weakly_held(const Operator& matrix) {
  const DofMap& dofs = matrix.dofs();
  if (dofs.counts().dirichlet > 0) return false;
  const std::vector<double> hold = matrix.stiffness().multiply(std::vector<double>(dofs.nodes().value_count(), 1));
  const std::vector<double>& diagonal = matrix.diagonal(Diagonal::rough);
  const double trace = std::reduce(diagonal.begin(), diagonal.end());
  return global_sum(dofs.comm(), std::reduce(hold.begin(), hold.end()) - Thresholds::float_weakest_hold * trace) < 0;
}

bool is_in_range(double entry) {
  return entry < Thresholds::float_largest_entry && entry > 1 / Thresholds::float_largest_entry;
}

bool fits_floats(const Operator& matrix, const RegionPlan* plan) {
  return matrix.contrast() <= Thresholds::float_contrast && !is_weakly_held(matrix) &&
         (plan == nullptr || plan->softest_mode > Thresholds::float_softest_mode) &&
         std::ranges::all_of(matrix.diagonal(Diagonal::rough), is_in_range);
}

// It judges the volumes, the diagonal, and that of the pressure's Schur complement, by their dimensions.
bool flow_fits_floats(const Operator& matrix) {
  const FunctionSpace& space = matrix.space();
  const double viscosity = dynamic_cast<const MixedPhysics&>(matrix.physics()).diffusivity_of(0);
  const double unit = space.field(space.multiplier().value()).unit;
  const auto fits = [&](double volume) {
    return is_in_range(volume) && is_in_range(viscosity * std::pow(volume, 1 - 2.0 / space.mesh().dimension())) &&
           is_in_range(unit * unit * volume / viscosity) && is_in_range(volume / viscosity);
  };
  return std::ranges::all_of(space.batches(), [&](const MixedBatch& batch) {
    return fits(batch.volumes().lowest) && fits(batch.volumes().highest);
  });
}

template <class From, class To>
void convert(const From* from, std::size_t count, double scale, To* to) {
  for (std::size_t i = 0; i < count; ++i) to[i] = static_cast<To>(scale * from[i]);
}

template <class Real>
class Cycle : public FusedCycle {
 public:
  Cycle(OwnedKSP coarse_solver, const CycleLevels& levels, const MatrixFreeSmoother& smoother, CycleType type)
      : levels_(&levels),
        smoother_(&smoother),
        type_(type),
        vectors_(levels.size()),
        coarse_solver_(std::move(coarse_solver)) {
    check(MatCreateVecs(levels.matrices.operators[0], coarse_x_.out(), coarse_b_.out()));
    for (int level = 0; level < levels.size(); ++level) {
      LevelVectors<Real>& own = vectors_[level];
      if (level > 0) smoother.prepare(level, &own);
      for (Array<Real>* vector : {&own.b, &own.x, &own.other})
        vector->resize(std::max<std::size_t>(vector->size(), size(level)));
    }
  }

  void apply(Vec b, Vec x) override { apply_on(levels_->size() - 1, b, x); }

  void apply_on(int level, Vec b, Vec x) override {
    in_own_vectors(level, b, x, [&] { cycle(level, Stage::from_zero); });
  }

  void apply_full(Vec b, Vec x) override {
    in_own_vectors(levels_->size() - 1, b, x, [&] { climb(levels_->size() - 1); });
  }

  void view(PetscViewer viewer) const override {
    check(PetscViewerASCIIPrintf(viewer, "the %c-cycle of -pc_type mg, in %s precision, levels=%d\n",
                                 type_ == CycleType::v ? 'V' : 'W', std::is_same_v<Real, float> ? "single" : "double",
                                 levels_->size()));
    for (int level = levels_->size() - 1; level > 0; --level) {
      check(PetscViewerASCIIPrintf(viewer, "level %d: %s\n", level, smoother_->description(level).c_str()));
    }
    check(KSPView(coarse_solver_, viewer));
  }

 private:
  [[nodiscard]] int size(int level) const { return levels_->operators[level].size(); }

  template <class Solve>
  void in_own_vectors(int level, Vec b, Vec x, const Solve& solve) {
    // Scaling keeps any residual within the range of a float. The Krylov method has left this norm in the cache.
    const double length = norm(b);
    convert(Reading(b).data(), size(level), length > 0 ? 1 / length : 0, vectors_[level].b.data());
    solve();
    convert(vectors_[level].x.data(), size(level), length, Writing(x).data());
  }

  void climb(int level) {
    if (level > 0) {
      levels_->transfers[level].restrict_to(vectors_[level].b.data(), vectors_[level - 1].b.data());
      climb(level - 1);
      std::fill_n(vectors_[level].x.begin(), size(level), Real{0});
      levels_->transfers[level].prolong_add(vectors_[level - 1].x.data(), vectors_[level].x.data());
    }
    cycle(level, Stage::before);
  }

  void cycle(int level, Stage first) {
    LevelVectors<Real>& own = vectors_[level];
    if (level == 0) {
      convert(own.b.data(), size(0), 1, Writing(coarse_b_).data());
      check(KSPSolve(coarse_solver_, coarse_b_, coarse_x_));
      return convert(Reading(coarse_x_).data(), size(0), 1, own.x.data());
    }
    LevelVectors<Real>& below = vectors_[level - 1];
    smoother_->smooth(level, first, &own);
    if (!smoother_->leaves_residual()) {
      levels_->operators[level].apply<Real>(
          own.x.data(), {.kind = Update<Real>::Kind::residual, .y = own.other.data(), .b = own.b.data()});
    }
    levels_->transfers[level].restrict_to(own.other.data(), below.b.data());
    cycle(level - 1, Stage::from_zero);
    if (type_ == CycleType::w && level > 1) cycle(level - 1, Stage::before);
    levels_->transfers[level].prolong_add(below.x.data(), own.x.data());
    smoother_->smooth(level, Stage::after, &own);
  }

  const CycleLevels* levels_;
  const MatrixFreeSmoother* smoother_;
  CycleType type_;
  std::vector<LevelVectors<Real>> vectors_;
  OwnedKSP coarse_solver_;
  OwnedVec coarse_b_;
  OwnedVec coarse_x_;
};

}  // namespace

Precision safe_precision(const Operator& finest, const RegionPlan* plan, const PetscChoices& user) {
  const bool safe = finest.space().field_count() > 1 ? flow_fits_floats(finest) : fits_floats(finest, plan);
  return on_all_ranks(finest.space().comm(), safe) && tolerates_rounding(user.ksp_type.value_or(KSPCG))
             ? Precision::single
             : Precision::full;
}

void use_fused_cycle(PC pc, OwnedKSP coarse_solver, const CycleLevels& levels, const MatrixFreeSmoother& smoother,
                     CycleType type, Precision precision) {
  constexpr const char* name = "fused multigrid";
  if (precision == Precision::single) {
    use_shell(pc, name, std::make_unique<Cycle<float>>(std::move(coarse_solver), levels, smoother, type));
  } else {
    use_shell(pc, name, std::make_unique<Cycle<double>>(std::move(coarse_solver), levels, smoother, type));
  }
}

}  // namespace hangfem
