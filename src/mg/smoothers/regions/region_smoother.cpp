#include "mg/smoothers/regions/region_smoother.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/log.h"
#include "base/shell_preconditioner.h"

namespace hangfem {
namespace {

// All sweeps of one side, from zero.
class SideShell : public ShellPreconditioner {
 public:
  SideShell(const RegionSmoother& smoother, int side)
      : smoother_(&smoother), side_(side), b_(smoother.vector_size()), x_(b_.size()) {}

  void apply(Vec b, Vec x) override {
    PetscInt size = 0;
    check(VecGetLocalSize(b, &size));
    std::copy_n(Reading(b).data(), size, b_.begin());
    std::fill(x_.begin(), x_.end(), 0.0);
    smoother_->smooth(side_, b_.data(), x_.data());
    std::copy_n(x_.begin(), size, Writing(x).data());
  }

  void view(PetscViewer viewer) const override {
    check(PetscViewerASCIIPrintf(viewer, "%s\n", smoother_->description().c_str()));
  }

 private:
  const RegionSmoother* smoother_;
  int side_;
  Array<double> b_;
  Array<double> x_;
};

class InRegions : public MatrixFreeSmoother {
 public:
  InRegions(const CycleLevels& levels, const RegionPlan& plan) {
    for (int level = 1; level < levels.size(); ++level) smoothers_.emplace_back(*levels.operators[level].regions, plan);
  }

  void attach(PC multigrid, const PetscChoices& /*user*/) override {
    for (int level = 1; level <= std::ssize(smoothers_); ++level) {
      int side = 0;
      set_up_smoothers(multigrid, level, {1, 1}, true, [&](KSP smoother, PC preconditioner) {
        check(KSPSetType(smoother, KSPRICHARDSON));
        use_shell(preconditioner, "smoother in regions", std::make_unique<SideShell>(smoothers_[level - 1], side++));
      });
    }
  }

  void prepare(int level, AnyVectors vectors) const override {
    const int size = smoothers_[level - 1].vector_size();
    std::visit([&](auto* own) { own->b.resize(size), own->x.resize(size); }, vectors);
  }

  void smooth(int level, Stage stage, AnyVectors vectors) const override {
    const auto sweep = [&](auto* own) {
      if (stage == Stage::from_zero) std::ranges::fill(own->x, 0);
      smoothers_[level - 1].smooth(stage == Stage::after ? 1 : 0, own->b.data(), own->x.data());
    };
    std::visit(sweep, vectors);
  }

  [[nodiscard]] std::optional<double> work() const override { return smoothers_.back().work(); }
  [[nodiscard]] std::string description(int level) const override { return smoothers_[level - 1].description(); }

 private:
  std::deque<RegionSmoother> smoothers_;
};

}  // namespace

RegionSmoother::RegionSmoother(const Operator& matrix, const RegionPlan& plan) : matrix_(&matrix), plan_(&plan) {
  if (plan.choices.front().kind == lfa::Kind::jacobi) return;
  const auto extended = std::count_if(plan.choices.begin(), plan.choices.end(), std::mem_fn(&lfa::Choice::extended));
  const OperatorRows rows(matrix);
  const RelaxationBlocks points = find_points(matrix.stiffness(), rows, plan);
  if (extended > 0) rows_.emplace_back(rows, find_lines_and_planes(rows, plan, points));
  if (extended < std::ssize(plan.choices)) {
    rows_.emplace_back(rows, points);
    lanes_.emplace(matrix.stiffness(), rows, plan);
  }
  for (const int side : {0, 1}) {
    for (const auto& [pass, smoother] : steps(side)) {
      work_[side] += smoother != nullptr ? smoother->work(pass) : lanes_ ? lanes_->work(pass) : 0;
    }
  }
}

int RegionSmoother::vector_size() const {
  int size = matrix_->space().size();
  for (const RowSmoother& rows : rows_) size = std::max(size, rows.vector_size());
  return size + batch_width;
}

std::vector<RegionSmoother::Step> RegionSmoother::steps(int side) const {
  const bool backwards = side == 1 && plan_->symmetric;
  const int most = plan_->most_sweeps()[side];
  std::vector<Step> steps;
  // The cells that need more sweeps start earlier, so that the last sweep smooths the seams between all of them.
  for (int least = most; least > 0; --least) {
    for (const RowSmoother& rows : rows_) steps.push_back({{side, least, backwards}, &rows});
    if (lanes_) steps.push_back({{side, least, backwards}});
  }
  for (int k = 0; k < plan_->interface_sweeps && most > 0; ++k) {
    for (const RowSmoother& rows : rows_) steps.push_back({{side, 1, backwards, true}, &rows});
  }
  if (backwards) std::reverse(steps.begin(), steps.end());
  return steps;
}

template <class Real>
void RegionSmoother::jacobi(int sweeps, const Real* b, Real* x) const {
  const std::vector<double>& diagonal = matrix_->diagonal(Diagonal::exact);
  const double weight = plan_->choices.front().stage.weights.front();
  Real* residual = residual_.get<Real>(diagonal.size());
  for (int k = 0; k < sweeps; ++k) {
    matrix_->apply<Real>(x, {.kind = Update<Real>::Kind::residual, .y = residual, .b = b});
    for (std::size_t i = 0; i < diagonal.size(); ++i) x[i] += static_cast<Real>(weight * residual[i] / diagonal[i]);
  }
}

template <class Real>
void RegionSmoother::smooth(int side, Real* b, Real* x) const {
  if (rows_.empty()) return jacobi(plan_->most_sweeps()[side], b, x);
  const LogScope scope("RegionRelax");
  log_flops(2 * work_[side]);
  for (const RowSmoother& rows : rows_) rows.take(b);
  for (const auto& [pass, rows] : steps(side)) {
    if (rows != nullptr) {
      rows->relax(pass, x);
    } else if (lanes_) {
      lanes_->relax(pass, b, x);
    }
  }
}

template void RegionSmoother::smooth(int, float*, float*) const;
template void RegionSmoother::smooth(int, double*, double*) const;

std::optional<double> RegionSmoother::work() const {
  if (rows_.empty()) return std::nullopt;
  return global_sum(matrix_->space().comm(), work_[0] + work_[1]);
}

std::string RegionSmoother::description() const {
  const auto [pre, post] = plan_->most_sweeps();
  return fmt::format("{} in regions, with up to {} + {} sweeps and {} more on interfaces{}", plan_->name, pre, post,
                     plan_->interface_sweeps, plan_->symmetric ? ", symmetric" : "");
}

std::unique_ptr<MatrixFreeSmoother> region_smoother(const CycleLevels& levels, const RegionPlan& plan) {
  return std::make_unique<InRegions>(levels, plan);
}

}  // namespace hangfem
