#include "mg/smoothers/chebyshev.h"

#include <fmt/core.h>
#include <algorithm>
#include "base/log.h"
#include "base/thresholds.h"
#include "mg/smoothers/cell_bound.h"
#include "mg/smoothers/lanczos.h"
#include "mg/smoothers/noise.h"

namespace hangfem {
namespace {

// Lanczos approaches the largest eigenvalue from below.
constexpr double safety = 1.1;
// The eigenvalues average 1, and the coarser level takes those below some share of that, however far a few bad cells
// push the largest. So up to degree 2 the interval stretches with the ratio of its upper end to this.
constexpr double usual_spectrum = 2.5;
// Boxes that are nearly cubes stay below this, and two sweeps then do what three do.
constexpr double narrow_spectrum = 1.9;
// Above this, five sweeps save more iterations than they cost. In elasticity, and in a rough material, the coarse
// levels limit the gain.
constexpr double wide_spectrum = 3;

// x⁺ = keep·x + recall·x⁻ + step·D⁻¹(b − Âx)
struct Step {
  double keep = 0;
  double recall = 0;
  double step = 0;
};

// The steps that damp the eigenvalues in an interval.
std::vector<Step> steps_for(Range interval, int count) {
  const double scale = 2 / (interval.highest + interval.lowest);
  const double radius = interval.width() / (interval.highest + interval.lowest);
  std::vector<Step> result;
  double weight = 2;

  for (int k = 0; k < count; ++k) {
    if (k > 0) weight = 1 / (1 - radius * radius * weight / 4);
    result.push_back(k == 0 ? Step{1, 0, scale} : Step{weight, 1 - weight, weight * scale});
  }
  return result;
}

class Chebyshev : public MatrixFreeSmoother {
 public:
  Chebyshev(const CycleLevels& levels, const SmootherSettings& settings, int effort, Precision precision)
      : levels_(&levels), sweeps_(levels.size()), intervals_(levels.size()) {
    const auto degree_of = [&](int level) { return std::max(levels.spaces[level]->nodes().basis().degree, 2); };
    for (int level = levels.size() - 1; level > 0; --level) {
      const double bound = safety * largest(level, precision);
      const bool adapts = degree_of(level) == 2 && levels.is_definite;
      const bool follows = level + 1 < levels.size() && degree_of(level) == degree_of(level + 1);
      sweeps_[level] = follows  ? sweeps_[level + 1]
                       : adapts ? settings.sweeps(effort * sweeps_for(level, bound))
                                : settings.sweeps(effort * (degree_of(level) + 1));
      // More sweeps can cover more of the spectrum.
      const double longest = std::max(sweeps_[level].first, sweeps_[level].second);
      const double stretch = adapts ? std::min(bound / usual_spectrum, 2.0) : 1;
      const double highest = bound / settings.omega.value_or(1);
      intervals_[level] = {highest / std::max(4.0, (1 + longest * longest) * stretch), highest};
    }
  }

  void attach(PC multigrid, const PetscChoices& user) override {
    for (int level = 1; level < levels_->size(); ++level) {
      // Our bounds hold for Jacobi only. With another preconditioner PETSc estimates its own.
      const std::set<int>& changed = user.rescaled_levels;
      const bool is_changed = changed.contains(level) || changed.contains(PetscChoices::all_levels) ||
                              (level + 1 == levels_->size() && changed.contains(PetscChoices::finest_level));
      set_up_smoothers(multigrid, level, sweeps_[level], user.distinct_smoothers, [&](KSP smoother, PC preconditioner) {
        check(KSPSetType(smoother, is_advective(*levels_, level) ? KSPGMRES : KSPCHEBYSHEV));
        check(PCSetType(preconditioner, PCJACOBI));
        if (!is_changed)
          check(KSPChebyshevSetEigenvalues(smoother, intervals_[level].highest, intervals_[level].lowest));
      });
    }
  }

  void prepare(int level, AnyVectors vectors) const override {
    std::visit([&](auto* own) { invert_diagonal(levels_->operators[level], own->own); }, vectors);
  }

  void smooth(int level, Stage stage, AnyVectors vectors) const override {
    const std::vector<Step> steps =
        steps_for(intervals_[level], stage == Stage::after ? sweeps_[level].second : sweeps_[level].first);
    std::visit([&](auto* own) { sweep(levels_->operators[level], steps, stage == Stage::from_zero, *own); }, vectors);
  }

  [[nodiscard]] std::string description(int level) const override {
    return fmt::format("chebyshev with jacobi on [{:g}, {:g}], {} + {} sweeps", intervals_[level].lowest,
                       intervals_[level].highest, sweeps_[level].first, sweeps_[level].second);
  }

 private:
  // Up to degree 2, they depend on the largest eigenvalue.
  [[nodiscard]] int sweeps_for(int level, double bound) const {
    if (bound < narrow_spectrum) return 2;
    const Operator* matrix = levels_->operators[level].regions;
    const bool is_wide = bound > wide_spectrum && levels_->spaces[level]->components() == 1;
    return is_wide && (matrix == nullptr || !matrix->is_rough()) ? 5 : 3;
  }

  [[nodiscard]] double largest(int level, Precision precision) const {
    Mat matrix = levels_->matrices.operators[level];
    if (has_entries(matrix))
      return largest_eigenvalue(matrix, noise(levels_->spaces[level]->dofs()), levels_->is_definite);
    const LevelOperator& own = levels_->operators[level];
    // On a small level the boundary keeps the eigenvalue well below the bound, and Lanczos costs nothing.
    const bool is_large = own.part == nullptr && own.regions->space().counts().unknowns > Thresholds::bounded_by_cells;
    if (const std::optional<double> bound = is_large ? largest_by_cells(*own.regions) : std::nullopt) return *bound;
    return precision == Precision::single ? own.largest_eigenvalue<float>() : own.largest_eigenvalue<double>();
  }

  template <class Real>
  static void invert_diagonal(const LevelOperator& matrix, Array<Real>& inverse) {
    inverse.resize(matrix.size());
    matrix.copy_diagonal(inverse.data());
    for (Real& entry : inverse) entry = 1 / entry;
  }

  // Each step is one pass over memory. The first from zero needs no product.
  template <class Real>
  static void sweep(const LevelOperator& matrix, const std::vector<Step>& steps, bool from_zero,
                    LevelVectors<Real>& vectors) {
    auto& [b, x, before, inverse_diagonal] = vectors;
    const int size = matrix.size();
    const auto first = static_cast<Real>(steps.empty() ? 0 : steps.front().step);
    if (from_zero) {
      for (int i = 0; i < size; ++i) x[i] = first * inverse_diagonal[i] * b[i];
    }
    for (std::size_t k = from_zero ? 1 : 0; k < steps.size(); ++k) {
      const double recall = from_zero && k == 1 ? 0 : steps[k].recall;
      matrix.apply<Real>(x.data(), {.kind = Update<Real>::Kind::relax,
                                    .y = before.data(),
                                    .b = b.data(),
                                    .x = x.data(),
                                    .inverse_diagonal = inverse_diagonal.data(),
                                    .keep = static_cast<Real>(steps[k].keep),
                                    .recall = static_cast<Real>(recall),
                                    .step = static_cast<Real>(steps[k].step)});
      log_flops((recall == 0 ? 5.0 : 7.0) * size);
      std::swap(x, before);
    }
  }

  const CycleLevels* levels_;
  std::vector<std::pair<int, int>> sweeps_;  // by level
  std::vector<Range> intervals_;             // likewise
};

}  // namespace

bool is_advective(const CycleLevels& levels, int level) {
  return !levels.is_definite && levels.operators[level].regions->peclet() > Thresholds::real_spectrum_peclet;
}

std::unique_ptr<MatrixFreeSmoother> chebyshev_smoother(const CycleLevels& levels, const SmootherSettings& settings,
                                                       int effort, Precision precision) {
  return std::make_unique<Chebyshev>(levels, settings, effort, precision);
}

}  // namespace hangfem
