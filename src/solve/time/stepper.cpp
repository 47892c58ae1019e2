#include "solve/time/stepper.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/error.h"
#include "base/options.h"
#include "base/range.h"
#include "base/thresholds.h"
#include "base/warning.h"

namespace hangfem {
namespace {

constexpr double rounding = 1e-6;        // of a step
constexpr double least_share = 0x1p-26;  // of the whole time. Such a step is accepted, so that data may jump.
constexpr int longest_crawl = 200;

Stepper& self(void* context) { return *static_cast<Stepper*>(context); }

Range range_over_ranks(MPI_Comm comm, std::span<const double> values) {
  Range own;
  for (const double value : values) own.add(value);
  return {-global_max(comm, -own.lowest), global_max(comm, own.highest)};
}

double largest_change(MPI_Comm comm, std::span<const double> a, std::span<const double> b) {
  return global_max(comm, std::transform_reduce(
                              a.begin(), a.end(), b.begin(), 0.0, [](double x, double y) { return std::max(x, y); },
                              [](double x, double y) { return std::abs(x - y); }));
}

}  // namespace

Stepper::Stepper(System& system, const TimeSettings& settings, Course& course)
    : system_(&system),
      settings_(settings),
      course_(&course),
      size_(system.space().value_count()),
      u_(make_vector(system.space().comm(), static_cast<PetscInt>(size_))),
      work_(copy_of(u_)),
      no_matrix_(make_shell(system.space().comm(), static_cast<PetscInt>(size_), static_cast<PetscInt>(size_), {})) {
  check(TSCreate(system.space().comm(), ts_.out()));
  connect();
  options::blame([&] { read_options(); });
  replay();
}

void Stepper::connect() {
  const auto residual = [](TS /*ts*/, double time, Vec u, Vec rate, Vec result, void* context) {
    return callback([&] {
      Stepper& own = self(context);
      if (own.is_in_stage_) return;
      const Reading state(u);
      own.system_->enter(own.stage_at(time, own.system_->stage().shift, state.data(), Reading(rate).data()));
      std::ranges::copy(own.system_->residual({state.data(), own.size_}), Writing(result).data());
    });
  };
  // This is where TS tells the stage.
  const auto jacobian = [](TS /*ts*/, double time, Vec u, Vec rate, double shift, Mat /*a*/, Mat /*b*/, void* context) {
    return callback(
        [&] { self(context).stage_ = self(context).stage_at(time, shift, Reading(u).data(), Reading(rate).data()); });
  };
  const auto solve = [](SNES shell, Vec u) {
    return callback([&] {
      void* context = nullptr;
      check(SNESShellGetContext(shell, &context));
      self(context).solve_stage(shell, u);
    });
  };
  SNES shell = nullptr;
  check(TSSetIFunction(ts_, nullptr, residual, this));
  check(TSSetIJacobian(ts_, no_matrix_, no_matrix_, jacobian, this));
  check(TSGetSNES(ts_, &shell));
  check(SNESSetOptionsPrefix(shell, "stage_"));
  check(SNESSetType(shell, SNESSHELL));
  check(SNESShellSetContext(shell, this));
  check(SNESShellSetSolve(shell, solve));
}

void Stepper::read_options() {
  const bool is_driven = system_->physics().has_timed_data() || system_->physics().has_timed_terms();
  check(TSSetType(ts_, TSBDF));
  check(TSSetEquationType(ts_, TS_EQ_IMPLICIT));
  check(TSSetSolution(ts_, u_));
  check(TSSetMaxTime(ts_, settings_.end));
  check(TSSetTimeStep(ts_, settings_.step.value_or(settings_.first_share * settings_.end)));
  check(TSSetExactFinalTime(ts_, TS_EXACTFINALTIME_STEPOVER));
  check(TSSetErrorIfStepFails(ts_, PETSC_FALSE));
  check(TSSetMaxStepRejections(ts_, 40));
  check(TSSetMaxSNESFailures(ts_, PETSC_MAX_INT));
  check(TSGetAdapt(ts_, &adapt_));
  check(TSAdaptSetType(adapt_, settings_.step ? TSADAPTNONE : TSADAPTBASIC));
  // Steps that grow at will could pass over a pulse in the data.
  if (!settings_.step)
    check(TSAdaptSetStepLimits(adapt_, least_share * settings_.end, settings_.end / (is_driven ? 100 : 20)));
  // Unlike the mean, the maximum does not depend on how many ranks have a node.
  options::suggest("-ts_adapt_wnormtype", "INFINITY");
  check(TSSetFromOptions(ts_));

  TSType method = nullptr;
  check(TSGetType(ts_, &method));
  constexpr std::array<std::string_view, 5> implicit{TSBDF, TSBEULER, TSCN, TSTHETA, TSARKIMEX};
  if (std::ranges::count(implicit, method) == 0) {
    throw InputError(fmt::format("-ts_type must be one of {}, whose stages are implicit problems, and not {}",
                                 fmt::join(implicit, ", "), method));
  }
  PetscInt order = method == std::string_view(TSBEULER) ? 1 : 2;
  is_multistep_ = method == std::string_view(TSBDF);
  if (is_multistep_) check(TSBDFGetOrder(ts_, &order));
  kept_ = order + 1;
  starts_twice_ = method == std::string_view(TSARKIMEX);
  double theta = 1;
  if (method == std::string_view(TSCN) || method == std::string_view(TSTHETA)) check(TSThetaGetTheta(ts_, &theta));
  if (theta < 1 && system_->physics().multiplier) {
    warn(system_->space().comm(),
         fmt::format("with -ts_type {} the pressure and the forces swing from step to step, and "
                     "only their means are right; use bdf or arkimex",
                     method));
  }

  PetscInt most = 0;
  double first = 0;
  TSAdaptType control = nullptr;
  check(TSGetMaxTime(ts_, &end_));
  check(TSGetMaxSteps(ts_, &most));
  check(TSGetTimeStep(ts_, &first));
  check(TSAdaptGetType(adapt_, &control));
  check(TSAdaptGetStepLimits(adapt_, &least_step_, nullptr));
  most_steps_ = most;
  if (course_->next_step == 0) course_->next_step = first;
  if (control == std::string_view(TSADAPTNONE)) fixed_step_ = first;
  check(TSSetUp(ts_));
}

void Stepper::set_state(std::span<const double> u) { std::ranges::copy(u, Writing(u_).data()); }

// PETSc has no way to hand BDF its earlier states. So it takes those steps again, and is told their results.
void Stepper::replay() {
  const std::vector<double>& times = course_->times;
  const std::size_t first = times.size() - std::min(is_multistep_ ? kept_ : 1, times.size());
  check(TSAdaptSetAlwaysAccept(adapt_, PETSC_TRUE));
  check(TSRestartStep(ts_));
  is_replaying_ = true;
  for (std::size_t k = first; k < times.size(); ++k) {
    if (k > first) {
      check(TSSetTimeStep(ts_, times[k] - times[k - 1]));
      check(TSStep(ts_));
    }
    check(TSSetTime(ts_, times[k]));
    set_state(course_->states[k]);
  }
  is_replaying_ = false;
  check(TSSetStepNumber(ts_, static_cast<PetscInt>(course_->steps)));
}

TimeStage Stepper::stage_at(double time, double shift, const double* u, const double* rate) const {
  // Equal steps differ by rounding, which must not cost a new operator.
  const double before = system_->stage().shift;
  TimeStage stage{time, std::abs(shift - before) < rounding * before ? before : shift, std::vector<double>(size_)};
  for (std::size_t i = 0; i < size_; ++i) stage.offset[i] = rate[i] - stage.shift * u[i];
  return stage;
}

void Stepper::solve_stage(SNES shell, Vec u) {
  is_in_stage_ = true;
  check(SNESComputeFunction(shell, u, work_));
  check(SNESComputeJacobian(shell, u, no_matrix_, no_matrix_));
  is_in_stage_ = false;
  if (is_replaying_) {
    std::ranges::copy(course_->state_at(stage_.time, kept_), Writing(u).data());
    return;
  }
  Vec load = nullptr;
  check(SNESGetRhs(shell, &load));
  if (load != nullptr) {
    const Reading entries(load);
    stage_.load.assign(entries.data(), entries.data() + size_);
  }
  stage_.is_predicted = is_multistep_ && course_->states.size() >= kept_;
  // An exception must not pass through PETSc, and a smaller step would not mend its cause.
  try {
    system_->enter(std::move(stage_));
    SystemSolution found = system_->solve_stage({Reading(u).data(), size_});
    found.steps.insert(found.steps.begin(), solution_.steps.begin(), solution_.steps.end());
    found.linear.iterations += solution_.linear.iterations;
    solution_ = std::move(found);
  } catch (...) {
    error_ = std::current_exception();
  }
  if (!error_ && solution_.converged()) {
    std::ranges::copy(solution_.u, Writing(u).data());
    return;
  }
  double step = 0;
  check(TSGetTimeStep(ts_, &step));
  check(SNESSetConvergedReason(shell, SNES_DIVERGED_LOCAL_MIN));
  if (error_ || is_fixed() || step < 2 * least_step_) check(TSSetConvergedReason(ts_, TS_DIVERGED_NONLINEAR_SOLVE));
}

// A step may add an error that is a share of each field's range, so that neither the units nor the zero of a
// temperature matter. A pressure follows from the rest.
void Stepper::set_tolerances() {
  constexpr double steps_in_range = 10;  // A field that is the same everywhere has only its change.
  constexpr double faded = 1e-3;         // of the greatest range so far
  constexpr double solver_noise = 1e-8;
  const FunctionSpace& space = system_->space();
  const std::vector<double>& now = course_->states.back();
  const std::vector<double>& before = course_->states[course_->states.size() - (course_->states.size() > 1 ? 2 : 1)];
  const auto part = [&](auto& u, int f) {
    return space.component(u, space.first_component(f), space.field(f).components);
  };
  std::vector<double> scales(space.field_count());
  course_->ranges.resize(space.field_count());
  double size = std::numeric_limits<float>::min();
  for (int f = 0; f < space.field_count(); ++f) {
    if (space.field(f).is_multiplier) continue;
    const Range range = range_over_ranks(space.comm(), part(now, f));
    size = std::max({size, -range.lowest, range.highest});
    scales[f] = std::max(range.width(), steps_in_range * largest_change(space.comm(), part(now, f), part(before, f)));
    course_->ranges[f] = std::max(course_->ranges[f], scales[f]);
  }
  double absolute = 0;
  double relative = 0;
  check(TSGetTolerances(ts_, &absolute, nullptr, &relative, nullptr));
  if (tolerances_ == nullptr) tolerances_ = copy_of(u_);
  {
    const Writing entries(tolerances_);
    const std::span all(entries.data(), size_);
    for (int f = 0; f < space.field_count(); ++f) {
      const double own =
          std::max(Thresholds::step_error * std::max(scales[f], faded * course_->ranges[f]), solver_noise * size);
      std::ranges::fill(part(all, f), space.field(f).is_multiplier ? 1e100 : settings_.sets_tolerance ? absolute : own);
    }
  }
  check(TSSetTolerances(ts_, absolute, tolerances_, settings_.sets_tolerance ? relative : 0, nullptr));
}

double Stepper::next_time() const {
  const double time = course_->time();
  const double step = is_fixed() ? fixed_step_ : course_->next_step;
  const double next = is_fixed() ? (std::floor(time / step + rounding) + 1) * step : time + step;
  if (next > end_ - rounding * step) return end_;
  return is_fixed() || next + step / 2 < end_ ? next : std::midpoint(time, end_);
}

// Each change costs new operators, so the step stays unless it must shrink, or can grow by much.
void Stepper::choose_next_step(double taken) {
  double proposed = 0;
  check(TSGetTimeStep(ts_, &proposed));
  double& next = course_->next_step = taken;
  if (is_fixed() || course_->steps <= course_->unchecked_until) return;
  if (proposed < (1 - rounding) * taken) next = std::max(0.8 * proposed, least_step_);
  if (proposed > 1.5 * taken) next = proposed;
  crawled_ = taken < 2 * least_step_ ? crawled_ + 1 : 0;
}

SystemSolution Stepper::failed(const std::string& cause) {
  solution_.failure = fmt::format("the step from the time {:.6g} failed, since {}", course_->time(), cause);
  solution_.u = course_->states.back();
  if (solution_.linear.residuals.empty()) solution_.linear.residuals = {0};
  system_->enter(stage_at(course_->time(), system_->stage().shift, solution_.u.data(),
                          course_->rate_at(course_->time(), kept_).data()));
  return std::move(solution_);
}

SystemSolution Stepper::step() {
  solution_ = {};
  if (crawled_ > longest_crawl) return failed("the steps have become too small; the solution may blow up");
  const double goal = next_time();
  if (!is_fixed()) set_tolerances();
  check(TSAdaptSetAlwaysAccept(adapt_, course_->steps < course_->unchecked_until ? PETSC_TRUE : PETSC_FALSE));
  check(TSSetTimeStep(ts_, (goal - course_->time()) / (std::exchange(starts_twice_, false) ? 2 : 1)));
  options::blame([&] {
    if (course_->steps == 0) check(TSMonitor(ts_, 0, course_->time(), u_));
    check(TSStep(ts_));
  });
  if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
  TSConvergedReason reason{};
  check(TSGetConvergedReason(ts_, &reason));
  if (reason < 0) return failed(solution_.converged() ? "no step is small enough" : solution_.failure);

  double time = 0;
  check(TSGetTime(ts_, &time));
  const double taken = time - course_->time();
  if (std::abs(time - goal) < rounding * taken) check(TSSetTime(ts_, time = goal));
  // One more state than the method uses lets the step be undone.
  if (course_->states.size() > kept_) {
    course_->times.erase(course_->times.begin());
    std::rotate(course_->states.begin(), course_->states.begin() + 1, course_->states.end());
  } else {
    course_->states.emplace_back(size_);
  }
  course_->times.push_back(time);
  std::copy_n(Reading(u_).data(), size_, course_->states.back().begin());
  ++course_->steps;
  choose_next_step(taken);
  check(TSMonitor(ts_, static_cast<PetscInt>(course_->steps), time, u_));

  // Not every method ends with a stage that has the rate at the end of the step.
  if (const TimeStage& last = system_->stage(); std::abs(last.time - time) > rounding * taken || !last.load.empty()) {
    solution_.u = course_->states.back();
    system_->enter(stage_at(time, last.shift, solution_.u.data(), course_->rate_at(time, kept_).data()));
  }
  return std::move(solution_);
}

}  // namespace hangfem
