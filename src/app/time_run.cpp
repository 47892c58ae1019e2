#include "app/time_run.h"

#include <fmt/format.h>

#include <cmath>

#include "app/file_options.h"
#include "app/history_plot.h"
#include "base/error.h"
#include "base/log.h"
#include "base/options.h"
#include "base/warning.h"
#include "solve/functions.h"
#include "solve/nonlinear/nonlinear_system.h"
#include "solve/nonlinear/resolution.h"
#include "solve/time/evolution.h"

namespace hangfem {
namespace {

constexpr double most_frames = 1e5;

std::vector<std::string> component_names(const FunctionSpace& space) {
  std::vector<std::string> names;
  for (const Field& field : space.fields()) {
    for (int c = 0; c < field.components; ++c)
      names.push_back(field.components > 1 ? fmt::format("{}_{}", field.name, axis_names[c]) : field.name);
  }
  return names;
}

}  // namespace

TimeRun::TimeRun(MPI_Comm comm, EquationEntry equation, std::optional<SavedState> resumed)
    : Run(comm, std::move(equation), std::move(resumed)),
      time_(read_time_settings(adaptive_)),
      history_plot_(output_option(comm, "-plot_history", {".png"})),
      frame_interval_(results_.wants_steps() ? options::positive("-output_every") : std::nullopt) {
  if (frame_interval_ && time_.end > most_frames * *frame_interval_)
    throw InputError(fmt::format("-output_every would write {:.3g} frames", time_.end / *frame_interval_));
  if (resumed_ && resumed_->record.course.time() > (1 + 1e-12) * time_.end) {
    throw InputError(fmt::format("-resume: the file {} is of the time {:g}, which is after -time_end {:g}",
                                 resumed_->file.string(), resumed_->record.course.time(), time_.end));
  }
}

std::unique_ptr<Evolution> TimeRun::begin() {
  const LogScope scope("Set up", LogScope::Kind::stage);
  const auto make = [this](const Forest& forest, double shift) {
    return make_system(*physics_, forest, discretisation_.basis, settings_, shift);
  };
  const Evolution::Settings settings{time_, adaptive_, discretisation_.uniform_levels,
                                     discretisation_.uniform_levels + discretisation_.steps};
  const Forest forest = first_mesh();
  console_.phase(fmt::format("setting up on {:.0f} cells", forest.cell_count()));
  if (!resumed_) return std::make_unique<Evolution>(make, settings, forest);
  const Course& course = resumed_->record.course;
  const Report before = earlier_results(*resumed_, course.times.size());
  history_ = before.value("history", history_);
  if (!history_.empty()) history_.erase(history_.size() - 1);
  results_.continue_frames(before);
  console_.line(fmt::format("resuming at the time {:g}", course.time()));
  auto evolution = std::make_unique<Evolution>(make, settings, forest, course, resumed_->fields);
  resumed_.reset();
  return evolution;
}

void TimeRun::compute() {
  const std::unique_ptr<Evolution> evolution = begin();
  console_.levels(evolution->system()->levels());
  console_.line("");
  stopwatch_.end_setup();
  do {
    {
      const LogScope scope("Solve", LogScope::Kind::stage);
      system_.reset();
      solution_ = evolution->step();
      system_ = evolution->system();
      stopwatch_.end_solve();
    }
    time_now_ = evolution->course().time();
    carried_ = carry(space(), solution_.u);
    if (!solution_.converged()) break;
    record_step(*evolution);
    write_frames(evolution->course(), evolution->is_over());
    if (!evolution->is_over() && checkpoints_.is_due()) {
      save(*evolution);
      checkpoints_.stop_if_asked(fmt::format("at the time {:g}", time_now_));
    }
    stopwatch_.skip();
  } while (!evolution->is_over());

  if (checkpoints_.is_on() && evolution->course().steps > 0) save(*evolution);
  errors_ = errors();
  if (const auto* flow = dynamic_cast<const NonlinearSystem*>(system_.get()); flow != nullptr && physics_->multiplier)
    solution_.unresolved = lack_of_resolution(flow->finest(), solution_.u, 1);
  if (evolution->worst_estimate() > 1 && !adaptive_.max_dofs && !adaptive_.steps) {
    warn(comm_, fmt::format("the mesh did not keep up with the solution, and the estimate rose to {:.3g} times the "
                            "tolerance; take smaller steps, or raise the tolerance",
                            evolution->worst_estimate()));
  }
  if (const auto& file = history_plot_)
    on_rank_0(comm_, [&, &path = *file] { plot_history(path, history_, component_names(space())); });
}

void TimeRun::record_step(const Evolution& evolution) {
  constexpr double lines = 20;
  constexpr double patience = 5;  // in seconds
  const Course& course = evolution.course();
  Report row{{"time", time_now_},
             {"time_step", time_now_ - course.times[course.times.size() - 2]},
             {"dofs", space().counts().dofs()}};
  if (!physics_->is_linear) row["newton"] = solution_.steps.size();
  row["iterations"] = iterations();
  if (const std::optional<AdaptiveStep>& step = evolution.estimate()) {
    row["estimate"] = step->estimate;
    results_.show_indicators(step->indicators);
  }
  if (shown_time_ < 0 || evolution.is_over() || MPI_Wtime() > shown_at_ + patience ||
      std::floor(lines * time_now_ / time_.end + 1e-9) > std::floor(lines * shown_time_ / time_.end + 1e-9)) {
    console_.table_row("step", course.steps, row, shown_time_ < 0);
    shown_time_ = time_now_;
    shown_at_ = MPI_Wtime();
  }
  console_.progress(time_now_ / time_.end);

  if (!results_.wants_report() && !history_plot_ && !checkpoints_.is_on()) return;
  for (const Place& probe : probes_) row["probes"].push_back(values_at(space(), solution_.u, probe));
  row.update(equation_.describe ? equation_.describe(*system_, solution_)
                                : fluxes(system_->residual_in_cells(solution_.u)));
  history_.push_back(std::move(row));
}

// A frame between two steps is interpolated, so that asking for it does not change them.
void TimeRun::write_frames(const Course& course, bool is_last) {
  if (!frame_interval_ && !results_.wants_series()) return;
  const double before = course.times[course.times.size() - 2];
  const double slack = 1e-6 * (time_now_ - before);
  std::vector<double> times{before};
  if (frame_interval_) {
    times.clear();
    for (auto k = std::llround(std::ceil((before - slack) / *frame_interval_));
         static_cast<double>(k) * *frame_interval_ < time_now_ + slack; ++k)
      times.push_back(static_cast<double>(k) * *frame_interval_);
  }
  if (is_last || !frame_interval_) times.push_back(time_now_);
  for (const double time : times) {
    if (results_.has_frame_since(time - slack) || (time < before + slack && course.steps > 1)) continue;
    std::vector<double> at_end = std::exchange(solution_.u, course.state_at(time));
    Formula::set_time(time);
    carried_ = carry(space(), solution_.u);
    derive(true);
    results_.add_frame(time, space().nodes(), fields(true), cell_fields());
    Formula::set_time(time_now_);
    solution_.u = std::move(at_end);
    carried_ = carry(space(), solution_.u);
    derived_ = {};
  }
}

void TimeRun::save(const Evolution& evolution) {
  Report results = results_.record();
  results["history"] = history_;
  checkpoints_.save(space().nodes(), evolution.carried_states(), evolution.course(), results);
}

Report TimeRun::report() const {
  Report report = Run::report();
  report.update({{"time", time_now_}, {"history", history_}});
  return report;
}

}  // namespace hangfem
