#include "mg/fused_cycle.h"

#include <algorithm>
#include <memory>

#include "base/shell_preconditioner.h"

namespace hangfem {
namespace {

template <class Real>
class Level {
 public:
  explicit Level(const FusedLevel& parts)
      : parts_(parts),
        size_(parts.matrix->space().size()),
        inverse_diagonal_(size_),
        b_(size_),
        x_(size_),
        other_(size_) {
    const std::vector<double>& diagonal = parts.matrix->diagonal();
    std::transform(diagonal.begin(), diagonal.end(), inverse_diagonal_.begin(),
                   [](double entry) { return static_cast<Real>(1 / entry); });
  }

  [[nodiscard]] const FusedLevel& parts() const { return parts_; }
  Array<Real>& b() { return b_; }
  Array<Real>& x() { return x_; }

  // Smooths from zero, and restricts the residual.
  void descend(Real* coarse_b) {
    const std::vector<Chebyshev::Step> steps = parts_.smoother.steps(parts_.smoother.pre);
    const auto first = static_cast<Real>(steps.empty() ? 0 : steps.front().step);
    for (int i = 0; i < size_; ++i) x_[i] = first * inverse_diagonal_[i] * b_[i];
    for (std::size_t k = 1; k < steps.size(); ++k) sweep({steps[k].keep, k == 1 ? 0 : steps[k].recall, steps[k].step});
    parts_.matrix->apply<Real>(x_.data(), {.kind = Update<Real>::Kind::residual, .y = other_.data(), .b = b_.data()});
    parts_.prolongation->restrict_to(other_.data(), coarse_b);
  }

  void ascend(const Real* coarse_x) {
    parts_.prolongation->prolong_add(coarse_x, x_.data());
    for (const Chebyshev::Step& step : parts_.smoother.steps(parts_.smoother.post)) sweep(step);
  }

 private:
  void sweep(const Chebyshev::Step& step) {
    parts_.matrix->apply<Real>(x_.data(), {.kind = Update<Real>::Kind::relax,
                                           .y = other_.data(),
                                           .b = b_.data(),
                                           .x = x_.data(),
                                           .inverse_diagonal = inverse_diagonal_.data(),
                                           .keep = static_cast<Real>(step.keep),
                                           .recall = static_cast<Real>(step.recall),
                                           .step = static_cast<Real>(step.step)});
    std::swap(x_, other_);
  }

  FusedLevel parts_;
  int size_;
  Array<Real> inverse_diagonal_;
  Array<Real> b_;
  Array<Real> x_;
  Array<Real> other_;  // the iterate before x, or the residual
};

template <class From, class To>
void convert(const From* from, std::size_t count, double scale, To* to) {
  for (std::size_t i = 0; i < count; ++i) to[i] = static_cast<To>(scale * from[i]);
}

template <class Real>
class Cycle : public ShellPreconditioner {
 public:
  Cycle(OwnedKSP coarse_solver, const std::vector<FusedLevel>& levels)
      : levels_(levels.begin(), levels.end()), coarse_solver_(std::move(coarse_solver)) {
    Mat matrix = nullptr;
    PetscInt size = 0;
    check(KSPGetOperators(coarse_solver_, &matrix, nullptr));
    check(MatCreateVecs(matrix, coarse_x_.out(), coarse_b_.out()));
    check(VecGetLocalSize(coarse_b_, &size));
    coarse_.resize(size);
  }

  void apply(Vec b, Vec x) override {
    // Scaling keeps any residual within the range of a float. The Krylov method has left this norm in the cache.
    const double size = norm(b);
    Level<Real>& finest = levels_.back();
    convert(Reading(b).data(), finest.b().size(), size > 0 ? 1 / size : 0, finest.b().data());
    for (auto k = levels_.size(); k-- > 0;) levels_[k].descend(k > 0 ? levels_[k - 1].b().data() : coarse_.data());
    convert(coarse_.data(), coarse_.size(), 1, Writing(coarse_b_).data());
    check(KSPSolve(coarse_solver_, coarse_b_, coarse_x_));
    convert(Reading(coarse_x_).data(), coarse_.size(), 1, coarse_.data());
    for (std::size_t k = 0; k < levels_.size(); ++k)
      levels_[k].ascend(k > 0 ? levels_[k - 1].x().data() : coarse_.data());
    convert(finest.x().data(), finest.x().size(), size, Writing(x).data());
  }

  void view(PetscViewer viewer) const override {
    check(PetscViewerASCIIPrintf(viewer, "the V-cycle of -pc_type mg, in %s precision, levels=%zu\n",
                                 std::is_same_v<Real, float> ? "single" : "double", levels_.size() + 1));
    for (auto k = levels_.size(); k > 0; --k) {
      const Chebyshev& smoother = levels_[k - 1].parts().smoother;
      check(PetscViewerASCIIPrintf(viewer, "level %zu: chebyshev with jacobi on [%g, %g], %d + %d sweeps\n", k,
                                   smoother.lowest, smoother.highest, smoother.pre, smoother.post));
    }
    check(KSPView(coarse_solver_, viewer));
  }

 private:
  std::vector<Level<Real>> levels_;
  OwnedKSP coarse_solver_;
  OwnedVec coarse_b_;
  OwnedVec coarse_x_;
  Array<Real> coarse_;
};

}  // namespace

void use_fused_cycle(PC pc, OwnedKSP coarse_solver, const std::vector<FusedLevel>& levels, Precision precision) {
  constexpr const char* name = "fused multigrid";
  if (precision == Precision::single) {
    use_shell(pc, name, std::make_unique<Cycle<float>>(std::move(coarse_solver), levels));
  } else {
    use_shell(pc, name, std::make_unique<Cycle<double>>(std::move(coarse_solver), levels));
  }
}

}  // namespace hangfem
