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

std::vector<std::pair<std::string, double>> script_numbers() {
  std::vector<std::pair<std::string, double>> numbers;
  for (const std::string& part : options::list("-mesh_set").value_or(std::vector<std::string>())) {
    const std::size_t sign = part.find('=');
    const std::optional<double> value =
        sign > 0 && sign != std::string::npos ? Formula("-mesh_set", part.substr(sign + 1)).constant() : std::nullopt;
    if (!value) throw InputError(fmt::format("-mesh_set needs NAME=NUMBER, not '{}'", part));
    numbers.emplace_back(part.substr(0, part.find_first_of(" =")), *value);
  }
  return numbers;
}

// A CAD file can have hundreds of faces, which would fill the report.
std::function<bool(const std::string&)> mentioned_faces() {
  std::string all;
  for (const std::string& name : options::names()) all += name + ',';
  for (const auto& [name, value] : options::unread(nullptr)) all += lower_case(value) + ',';
  std::erase(all, ' ');
  return [all](const std::string& face) { return all.find(face + ',') != std::string::npos; };
}

MeshSource mesh_source_from_options() {
  const std::optional<std::string> file = options::text("-mesh");
  if (!file) throw InputError("no mesh is given; name a Gmsh file with -mesh FILE");
  MeshSource source{*file, options::positive("-mesh_scale").value_or(1),
                    options::choice<bool>("-mesh_order", {{"best", false}, {"file", true}}).value_or(false),
                    options::flag("-axisymmetric")};
  for (const std::string& name : options::names()) {
    if (const std::string stem = "-group"; name.starts_with(stem + '_'))
      source.named_faces.emplace_back(name.substr(stem.size() + 1), options::formula(name).value());
  }
  source.is_periodic = options::given("-periodic");
  const std::optional<bool> follows = options::choice<bool>("-geometry", {{"model", true}, {"mesh", false}});
  const bool has_model = source.is_script() || source.is_cad();
  if (!has_model && follows.value_or(false))
    throw InputError("-geometry model needs a .geo script or a CAD file as -mesh, since a mesh file has no model");
  // A script's cells stay as it asks for them until they are refined.
  const auto refines = [](const std::string& name) {
    return name.starts_with("-refine_") || name.starts_with("-adapt_");
  };
  source.follows_model = follows.value_or(source.is_cad() || std::ranges::any_of(options::names(), refines));
  if (has_model) source.cell_size = options::positive("-mesh_size");
  if (source.is_script()) source.numbers = script_numbers();
  if (source.is_cad() && !options::given("-list_groups")) source.wants_face = mentioned_faces();
  return source;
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
