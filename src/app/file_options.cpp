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

namespace hangfem {
namespace {

namespace fs = std::filesystem;

MeshSource mesh_source_from_options() {
  const std::optional<std::string> file = options::text("-mesh");
  if (!file) throw InputError("no mesh is given; name a Gmsh file with -mesh FILE");
  return {*file, options::positive("-mesh_scale").value_or(1),
          options::choice<bool>("-mesh_order", {{"best", false}, {"file", true}}).value_or(false),
          options::flag("-axisymmetric")};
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

}  // namespace hangfem
