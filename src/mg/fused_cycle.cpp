#include "mg/fused_cycle.h"

#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "base/log.h"
#include "base/shell_preconditioner.h"

namespace hangfem {
namespace {

template <class Real>
class Level {
 public:
  explicit Level(const FusedLevel& parts)
      : parts_(parts), size_(parts.matrix.size()), b_(room()), x_(room()), other_(size_) {
    if (in_regions() != nullptr) return;
    inverse_diagonal_.resize(size_);
    parts.matrix.copy_diagonal(inverse_diagonal_.data());
    for (Real& entry : inverse_diagonal_) entry = 1 / entry;
  }

  [[nodiscard]] int size() const { return size_; }
  Real* b() { return b_.data(); }
  Real* x() { return x_.data(); }

  // Smooths, and restricts the residual.
  void descend(bool from_zero, Real* coarse_b) {
    if (in_regions() != nullptr) {
      if (from_zero) std::fill(x_.begin(), x_.end(), Real{0});
      in_regions()->smooth(0, b(), x());
    } else if (from_zero) {
      sweep_from_zero(chebyshev().steps(chebyshev().pre));
    } else {
      for (const Chebyshev::Step& step : chebyshev().steps(chebyshev().pre)) sweep(step);
    }
    parts_.matrix.apply<Real>(x_.data(), {.kind = Update<Real>::Kind::residual, .y = other_.data(), .b = b_.data()});
    parts_.transfer.restrict_to(other_.data(), coarse_b);
  }

  void ascend(const Real* coarse_x) {
    parts_.transfer.prolong_add(coarse_x, x_.data());
    if (in_regions() != nullptr) return in_regions()->smooth(1, b(), x());
    for (const Chebyshev::Step& step : chebyshev().steps(chebyshev().post)) sweep(step);
  }

  [[nodiscard]] std::string description() const {
    if (in_regions() != nullptr) return in_regions()->description();
    return fmt::format("chebyshev with jacobi on [{:g}, {:g}], {} + {} sweeps", chebyshev().lowest, chebyshev().highest,
                       chebyshev().pre, chebyshev().post);
  }

 private:
  [[nodiscard]] const Chebyshev& chebyshev() const { return std::get<Chebyshev>(parts_.smoother); }
  [[nodiscard]] const RegionSmoother* in_regions() const {
    const auto* smoother = std::get_if<const RegionSmoother*>(&parts_.smoother);
    return smoother != nullptr ? *smoother : nullptr;
  }
  [[nodiscard]] int room() const { return in_regions() != nullptr ? in_regions()->vector_size() : size_; }

  // The first step needs no product.
  void sweep_from_zero(const std::vector<Chebyshev::Step>& steps) {
    const auto first = static_cast<Real>(steps.empty() ? 0 : steps.front().step);
    for (int i = 0; i < size_; ++i) x_[i] = first * inverse_diagonal_[i] * b_[i];
    for (std::size_t k = 1; k < steps.size(); ++k) sweep({steps[k].keep, k == 1 ? 0 : steps[k].recall, steps[k].step});
  }

  void sweep(const Chebyshev::Step& step) {
    parts_.matrix.apply<Real>(x_.data(), {.kind = Update<Real>::Kind::relax,
                                          .y = other_.data(),
                                          .b = b_.data(),
                                          .x = x_.data(),
                                          .inverse_diagonal = inverse_diagonal_.data(),
                                          .keep = static_cast<Real>(step.keep),
                                          .recall = static_cast<Real>(step.recall),
                                          .step = static_cast<Real>(step.step)});
    log_flops((step.recall == 0 ? 5.0 : 7.0) * size_);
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
  Cycle(OwnedKSP coarse_solver, const std::vector<FusedLevel>& levels, CycleType type)
      : type_(type), levels_(levels.begin(), levels.end()), coarse_solver_(std::move(coarse_solver)) {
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
    convert(Reading(b).data(), finest.size(), size > 0 ? 1 / size : 0, finest.b());
    cycle(levels_.size() - 1, true);
    convert(finest.x(), finest.size(), size, Writing(x).data());
  }

  void view(PetscViewer viewer) const override {
    check(PetscViewerASCIIPrintf(viewer, "the %c-cycle of -pc_type mg, in %s precision, levels=%zu\n",
                                 type_ == CycleType::v ? 'V' : 'W', std::is_same_v<Real, float> ? "single" : "double",
                                 levels_.size() + 1));
    for (auto k = levels_.size(); k > 0; --k) {
      check(PetscViewerASCIIPrintf(viewer, "level %zu: %s\n", k, levels_[k - 1].description().c_str()));
    }
    check(KSPView(coarse_solver_, viewer));
  }

 private:
  void cycle(std::size_t k, bool from_zero) {
    levels_[k].descend(from_zero, k > 0 ? levels_[k - 1].b() : coarse_.data());
    if (k > 0) {
      cycle(k - 1, true);
      if (type_ == CycleType::w) cycle(k - 1, false);
    } else {
      convert(coarse_.data(), coarse_.size(), 1, Writing(coarse_b_).data());
      check(KSPSolve(coarse_solver_, coarse_b_, coarse_x_));
      convert(Reading(coarse_x_).data(), coarse_.size(), 1, coarse_.data());
    }
    levels_[k].ascend(k > 0 ? levels_[k - 1].x() : coarse_.data());
  }

  CycleType type_;
  std::vector<Level<Real>> levels_;
  OwnedKSP coarse_solver_;
  OwnedVec coarse_b_;
  OwnedVec coarse_x_;
  Array<Real> coarse_;
};

}  // namespace

void use_fused_cycle(PC pc, OwnedKSP coarse_solver, const std::vector<FusedLevel>& levels, CycleType type,
                     Precision precision) {
  constexpr const char* name = "fused multigrid";
  if (precision == Precision::single) {
    use_shell(pc, name, std::make_unique<Cycle<float>>(std::move(coarse_solver), levels, type));
  } else {
    use_shell(pc, name, std::make_unique<Cycle<double>>(std::move(coarse_solver), levels, type));
  }
}

}  // namespace hangfem
