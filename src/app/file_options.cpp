#include "app/file_options.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <numeric>

#include "app/console.h"
#include "base/error.h"
#include "base/log.h"
#include "base/options.h"
#include "base/text_file.h"
#include "io/gmsh.h"
#include "io/output_file.h"
#include "mesh/measures.h"

namespace hangfem {
namespace {

namespace fs = std::filesystem;

MeshSource mesh_source_from_options() {
  const std::optional<std::string> file = options::text("-mesh");
  if (!file) throw InputError("no mesh is given; name a Gmsh file with -mesh FILE");
  return {*file, options::positive("-mesh_scale").value_or(1),
          options::choice<bool>("-mesh_order", {{"best", false}, {"file", true}}).value_or(false)};
}

}  // namespace

Forest forest_from_options(MPI_Comm comm) {
  const LogScope scope("Read mesh", LogScope::Kind::stage);
  const MeshSource source = mesh_source_from_options();
  Console(comm).phase("reading " + source.file.string());
  return read_forest(comm, source);
}

std::optional<fs::path> output_option(MPI_Comm comm, const std::string& name,
                                      const std::vector<std::string>& extensions) {
  const std::optional<std::string> text = options::text(name);
  if (!text) return std::nullopt;
  const fs::path file = *text;
  const std::string extension = lower_case(file.extension());
  if (!extensions.empty() && std::find(extensions.begin(), extensions.end(), extension) == extensions.end()) {
    throw InputError(fmt::format("{} must name a {} file, not '{}'", name, extensions.front(), *text));
  }
  on_rank_0(comm, [&] {
    if (const std::optional<std::string> cause = obstacle_to_writing(file)) {
      throw InputError(fmt::format("{}: cannot write {}: {}", name, *text, *cause));
    }
  });
  return file;
}

std::optional<fs::path> export_option(MPI_Comm comm) {
  const std::optional<std::string> directory = options::text("-export_matrices");
  if (!directory) return std::nullopt;
  on_rank_0(comm, [&] {
    std::error_code error;
    fs::create_directories(*directory, error);
    if (!error && access(directory->c_str(), W_OK) != 0) error.assign(errno, std::generic_category());
    if (error) throw InputError(fmt::format("-export_matrices: cannot write in {}: {}", *directory, error.message()));
  });
  return directory;
}

Cut cut_from_options(const CoarseMesh& mesh) {
  const std::array<Range, 3> box = bounding_box(mesh, 4);
  Cut cut;
  for (const int axis : {1, 0}) {
    if (box[axis].width() < (1 - 1e-6) * box[cut.axis].width()) cut.axis = axis;
  }
  cut.value = std::midpoint(box[cut.axis].lowest, box[cut.axis].highest);
  const std::optional<std::string> given = mesh.dimension() == 3 ? options::text("-plot_cut") : std::nullopt;
  if (!given) return cut;
  std::string text = lower_case(*given);
  std::erase(text, ' ');
  char* end = nullptr;
  const std::size_t axis = axis_names.find(text[0]);
  if (axis != std::string_view::npos && text.size() > 2 && text[1] == '=')
    cut = {static_cast<int>(axis), std::strtod(&text[2], &end)};
  if (end == nullptr || *end != 0)
    throw InputError(fmt::format("-plot_cut must be a plane such as z=0.5, not '{}'", *given));
  const double slack = 1e-9 * box[axis].width();
  if (!(cut.value >= box[axis].lowest - slack && cut.value <= box[axis].highest + slack)) {
    throw InputError(fmt::format("-plot_cut {} misses the mesh, which runs from {:g} to {:g}", *given, box[axis].lowest,
                                 box[axis].highest));
  }
  return cut;
}

}  // namespace hangfem
