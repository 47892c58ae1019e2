#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "app/console.h"
#include "app/plot_request.h"
#include "fem/dofs/nodal_field.h"
#include "io/output_file.h"
#include "io/vtk.h"
#include "solve/adaptivity.h"

namespace hangfem {

/// All that a solver shows and writes: -output, -plot, -plot_convergence and -report. Everything is collective, and
/// throws an InputError for a file that cannot be written.
class Results {
 public:
  /// Checks the paths, so call it before any work.
  explicit Results(MPI_Comm comm);
  /// Checks the options that depend on the mesh, and on the fields that there will be.
  void prepare(const CoarseMesh& mesh, const std::vector<NodalField>& fields);
  /// Whether a file will show the field of that name.
  [[nodiscard]] bool shows(const std::string& field) const {
    return output_ || (picture_ && picture_->field() == field);
  }

  /// Whether `add_step` needs the fields.
  [[nodiscard]] bool wants_steps() const { return output_.has_value(); }
  /// Whether -output names a series.
  [[nodiscard]] bool wants_series() const;
  [[nodiscard]] bool wants_report() const { return report_.has_value(); }

  /// What a resumed run needs, to go on with the adaptive steps before the last, or with the frames.
  [[nodiscard]] Report record() const;
  void continue_steps(const Report& record);
  void continue_frames(const Report& record);

  /// Each cell's share of the estimate, for the files that follow.
  void show_indicators(const std::vector<double>& indicators) {
    if (output_) indicators_ = indicators;
  }
  /// Writes a frame of a run in time, and the series up to it.
  void add_frame(double time, const Nodes& nodes, const std::vector<NodalField>& fields,
                 const std::vector<CellField>& in_cells);
  [[nodiscard]] bool has_frame_since(double time) const { return !series_.empty() && series_.back().first >= time; }
  /// Prints and keeps one step of an adaptive run. `figures` has its dofs, iterations and any errors.
  void add_step(const AdaptiveStep& step, const Report& figures, const Nodes& nodes,
                const std::vector<NodalField>& fields, const std::vector<CellField>& in_cells);
  /// Prints the report with its `adaptation` and costs, and writes all files.
  void finish(Report report, const Stopwatch& stopwatch, const Nodes& nodes, const std::vector<NodalField>& fields,
              const std::vector<CellField>& in_cells = {});

 private:
  /// Writes the last mesh and the series, and names them in the report.
  void publish_vtk(Report& report, const Nodes& nodes, const std::vector<NodalField>& fields,
                   const std::vector<CellField>& in_cells);
  /// Publishes the drafts, with the series if there is one. Returns its file.
  std::filesystem::path publish();
  std::filesystem::path draft_vtk(const std::filesystem::path& file, const Nodes& nodes,
                                  const std::vector<NodalField>& fields, std::vector<CellField> in_cells);

  MPI_Comm comm_;
  Console console_;
  std::optional<std::filesystem::path> output_;
  std::optional<std::filesystem::path> plot_;
  std::optional<std::filesystem::path> convergence_plot_;
  std::optional<std::filesystem::path> report_;
  std::optional<PlotRequest> picture_;
  Drafts drafts_;
  Report steps_ = Report::array();
  bool has_shown_steps_ = false;
  Series series_;
  std::optional<std::vector<double>> indicators_;
};

/// Throws NotConverged if an adaptive run could not reach the tolerance that was asked for, and warns if it stopped
/// short of another limit.
void judge(AdaptiveEnd end, const AdaptiveSettings& settings, const Forest& forest);

}  // namespace hangfem
