#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "io/field_plot.h"
#include "io/surface_plot.h"

namespace hangfem {

/// The picture of -plot, as the -plot_* options describe it.
class PlotRequest {
 public:
  /// `fields` are those that a run will have, without their values. Throws an InputError.
  PlotRequest(std::filesystem::path file, const CoarseMesh& mesh, const std::vector<NodalField>& fields);

  [[nodiscard]] const std::filesystem::path& file() const { return file_; }
  /// The name of the field that it shows, which by default is the first.
  [[nodiscard]] const std::string& field() const { return field_; }

  /// Throws an InputError if writing fails. Collective.
  void draw(const Nodes& nodes, const std::vector<NodalField>& fields) const;

 private:
  void read_field(const std::vector<NodalField>& fields);

  std::filesystem::path file_;
  std::string field_;
  std::optional<int> component_;  // or else the length
  std::string title_;
  Cut cut_;
  std::optional<SurfaceView> view_;
};

}  // namespace hangfem
