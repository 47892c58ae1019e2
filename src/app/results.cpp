#include "app/results.h"

#include <fmt/core.h>

#include "app/convergence_plot.h"
#include "app/file_options.h"
#include "app/program.h"
#include "base/error.h"
#include "base/text_file.h"
#include "base/warning.h"

namespace hangfem {
Results::Results(MPI_Comm comm)
    : comm_(comm),
      console_(comm),
      output_(output_option(comm, "-output", {".vtu", ".pvtu", ".pvd"})),
      plot_(output_option(comm, "-plot", {".png"})),
      convergence_plot_(output_option(comm, "-plot_convergence", {".png"})),
      report_(output_option(comm, "-report")) {
  const auto as_json = [&](Report::error_handler_t handler) {
    return Report(output_.value_or("").filename()).dump(-1, ' ', false, handler);
  };
  if (as_json(Report::error_handler_t::ignore) != as_json(Report::error_handler_t::replace)) {
    throw InputError("-output must name a file in UTF-8, since VTK's files refer to each other by name");
  }
}

void Results::prepare(const CoarseMesh& mesh, const std::vector<NodalField>& fields) {
  if (plot_) picture_.emplace(*plot_, mesh, fields);
}

std::filesystem::path Results::draft_vtk(const std::filesystem::path& file, const Nodes& nodes,
                                         const std::vector<NodalField>& fields, std::vector<CellField> in_cells) {
  if (indicators_) in_cells.push_back({"indicator", *indicators_});
  return hangfem::draft_vtk(drafts_, file, nodes, fields, in_cells);
}

void Results::add_step(const AdaptiveStep& step, const Report& figures, const Nodes& nodes,
                       const std::vector<NodalField>& fields, const std::vector<CellField>& in_cells) {
  Report row{{"cells", static_cast<std::int64_t>(nodes.forest().cell_count())},
             {"max_level", nodes.forest().finest_level()},
             {"dofs", figures.at("dofs")},
             {"estimate", step.estimate}};
  if (step.relative_estimate) row["relative_estimate"] = *step.relative_estimate;
  row.update(figures);
  console_.table_row("step", step.number, row, !std::exchange(has_shown_steps_, true));
  console_.progress(step.progress);
  steps_.push_back(std::move(row));
  if (!output_) return;
  show_indicators(step.indicators);
  const std::string name = fmt::format("{}_step{:03}.vtu", output_->stem().string(), step.number);
  series_.emplace_back(step.number, draft_vtk(output_->parent_path() / name, nodes, fields, in_cells));
}

bool Results::wants_series() const { return output_ && lower_case(output_->extension()) == ".pvd"; }

Report Results::record() const {
  Report frames = Report::array();
  for (const auto& [time, file] : series_) frames.push_back({time, file.filename().string()});
  return {{"adaptation", steps_}, {"frames", frames}};
}

void Results::continue_steps(const Report& record) {
  steps_ = record.value("adaptation", Report::array());
  if (!steps_.empty()) steps_.erase(steps_.size() - 1);
}

void Results::continue_frames(const Report& record) {
  for (const Report& frame : record.value("frames", Report::array())) {
    const std::string name = frame.at(1);
    if (output_ && name.starts_with(output_->stem().string() + "_frame")) series_.emplace_back(frame.at(0), name);
  }
}

void Results::add_frame(double time, const Nodes& nodes, const std::vector<NodalField>& fields,
                        const std::vector<CellField>& in_cells) {
  const std::filesystem::path output = output_.value_or("");
  const std::string name = fmt::format("{}_frame{:04}.vtu", output.stem().string(), series_.size());
  series_.emplace_back(time, draft_vtk(output.parent_path() / name, nodes, fields, in_cells));
  publish();
}

std::filesystem::path Results::publish() {
  std::filesystem::path file = output_.value_or("");
  if (!wants_series()) file.replace_extension(".pvd");
  const auto write_series = [&](std::ostream& out) { write_pvd(out, series_); };
  if (!series_.empty()) on_rank_0(comm_, [&] { drafts_.write(file, write_series); });
  collectively(comm_, [&] { drafts_.publish(); });
  return file;
}

void Results::publish_vtk(Report& report, const Nodes& nodes, const std::vector<NodalField>& fields,
                          const std::vector<CellField>& in_cells) {
  console_.phase("writing " + output_->string());
  std::filesystem::path file = *output_;
  report["output"] = file = draft_vtk(wants_series() ? file.replace_extension(".vtu") : file, nodes, fields, in_cells);
  if (series_.empty() && wants_series()) series_.emplace_back(0, file);
  file = publish();
  if (!series_.empty()) report["series"] = file;
}

void Results::finish(Report report, const Stopwatch& stopwatch, const Nodes& nodes,
                     const std::vector<NodalField>& fields, const std::vector<CellField>& in_cells) {
  if (!steps_.empty()) report["adaptation"] = steps_;
  if (output_) publish_vtk(report, nodes, fields, in_cells);
  if (picture_) {
    console_.phase("drawing " + picture_->file().string());
    picture_->draw(nodes, fields);
  }
  if (const auto& file = convergence_plot_) on_rank_0(comm_, [&, &path = *file] { plot_convergence(path, report); });
  report.update(stopwatch.costs());
  console_.result(report);
  report["warnings"] = warnings_so_far();
  if (report_) write_report(comm_, *report_, report);
}

void judge(AdaptiveEnd end, const AdaptiveSettings& settings, const Forest& forest) {
  if (end != AdaptiveEnd::nothing_to_refine && end != AdaptiveEnd::too_large) return;
  const std::string cause = end == AdaptiveEnd::too_large
                                ? "the next mesh would be too large for the memory or the indices"
                                : fmt::format("most of the error is in cells of level {}, which is the deepest",
                                              forest.mesh().deepest_level());
  if (settings.tolerance || settings.relative_tolerance) {
    throw NotConverged(fmt::format("the estimate cannot reach {}: {}",
                                   settings.tolerance ? "-adapt_tolerance" : "-adapt_relative_tolerance", cause));
  }
  warn(forest.comm(), "adaptation stopped early: " + cause);
}

}  // namespace hangfem
