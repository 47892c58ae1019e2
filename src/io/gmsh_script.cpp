#include "io/gmsh_script.h"

#include <fmt/core.h>
#include <gmsh.h>
#include <sys/mman.h>

#include <algorithm>
#include <fstream>

#include "base/error.h"

namespace hangfem {
namespace {

// A script stays in place, beside what it includes, unless Gmsh cannot read it as it stands. A copy is then made in
// memory, which leaves nothing behind however the run ends.
std::string readable_path(const std::filesystem::path& file, std::string text) {
  constexpr std::size_t byte_order_mark = 3;
  const bool in_place =
      std::filesystem::is_regular_file(file) && std::filesystem::file_size(file) <= text.size() + byte_order_mark;
  const bool lone_returns = text.find('\n') == std::string::npos && text.find('\r') != std::string::npos;
  if (in_place && !lone_returns) return file;
  if (lone_returns) std::ranges::replace(text, '\r', '\n');
  std::string copy = fmt::format("/proc/self/fd/{}", memfd_create("script", 0));
  if (!(std::ofstream(copy, std::ios::binary) << text << std::flush)) {
    throw InputError("cannot be recoded for Gmsh; save it in UTF-8, with newlines");
  }
  return copy;
}

double number_option(const char* name) {
  double value = 0;
  gmsh::option::getNumber(name, value);
  return value;
}

[[noreturn]] void refuse(const std::string& cause) {
  std::string version;
  gmsh::option::getString("General.Version", version);
  throw InputError(fmt::format("is broken, or is written for another Gmsh than this {}; {}", version, cause));
}

void stop_at_gmsh_error() {
  std::vector<std::string> log;
  gmsh::logger::get(log);
  for (const std::string& line : log) {
    if (!line.starts_with("Error")) continue;
    refuse("Gmsh says: " + line.substr(std::min(line.find_first_not_of(" :", line.find(':')), line.size())));
  }
  std::string last;  // A script may have silenced the log.
  gmsh::logger::getLastError(last);
  if (!last.empty()) refuse("Gmsh says: " + last);
}

gmsh::vectorpair entities_of(int dimension) {
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, dimension);
  return entities;
}

bool has_elements(int dimension, int entity = -1) {
  std::vector<int> types;
  gmsh::model::mesh::getElementTypes(types, dimension, entity);
  return !types.empty();
}

// Later versions of Gmsh only warn of a part that they could not mesh.
void require_all_meshed(int dimension) {
  if (number_option("Mesh.MeshOnlyVisible") != 0) return;  // The script has asked for parts to be left out.
  std::vector<int> unmeshed;
  for (const auto& [ignored, entity] : entities_of(dimension)) {
    std::string kind;
    gmsh::model::getType(dimension, entity, kind);
    // Partitions and compound surfaces take the cells of other entities.
    if (kind.starts_with("Partition") || kind == "Discrete surface") return;
    if (!kind.starts_with("Discrete") && !has_elements(dimension, entity)) unmeshed.push_back(entity);
  }
  if (unmeshed.empty() || dimension < 2) return;
  refuse(fmt::format("{} {} got no cells; see that its boundary is closed, and does not cross itself",
                     dimension == 3 ? "volume" : "surface", unmeshed.front()));
}

// One that is neither cells nor faces matters only in a group.
void add_entity(int dimension, int entity, bool is_cell_or_face, GmshMesh& mesh) {
  int parent_dimension = -1;
  int parent = -1;
  gmsh::model::getParent(dimension, entity, parent_dimension, parent);
  if (parent_dimension > dimension) return;  // It lies between partitions, and has the groups of the cells around.
  std::vector<int> groups;
  gmsh::model::getPhysicalGroupsForEntity(dimension, entity, groups);
  if (groups.empty() && !is_cell_or_face) return;
  for (const int group : groups) {
    gmsh::model::getPhysicalName(dimension, std::abs(group), mesh.group_names[{dimension, std::abs(group)}]);
  }
  std::vector<int> types;
  std::vector<std::vector<std::size_t>> tags;
  std::vector<std::vector<std::size_t>> nodes;
  gmsh::model::mesh::getElements(types, tags, nodes, dimension, entity);
  for (std::size_t t = 0; t < types.size(); ++t) {
    mesh.blocks.push_back({types[t], groups, std::move(tags[t]), std::move(nodes[t])});
  }
  int master = entity;
  std::vector<std::size_t> own_nodes;
  std::vector<std::size_t> master_nodes;
  std::vector<double> transform;
  gmsh::model::mesh::getPeriodicNodes(dimension, entity, master, own_nodes, master_nodes, transform);
  mesh.periodic = mesh.periodic || (is_cell_or_face && master != entity);
}

GmshMesh current_mesh() {
  GmshMesh mesh;
  std::vector<double> parametric;
  gmsh::model::mesh::getNodes(mesh.node_tags, mesh.coordinates, parametric, -1, -1, false, false);
  const double scale = number_option("Mesh.ScalingFactor");  // Gmsh applies it only when it saves.
  for (double& coordinate : mesh.coordinates) coordinate *= scale;
  const int highest = has_elements(3) ? 3 : 2;
  for (int dimension = highest; dimension >= 0; --dimension) {
    for (const auto& [ignored, entity] : entities_of(dimension))
      add_entity(dimension, entity, dimension + 1 >= highest, mesh);
  }
  return mesh;
}

}  // namespace

GmshMesh run_script(const std::filesystem::path& file, std::string text) {
  const std::string path = readable_path(file, std::move(text));
  gmsh::logger::start();
  try {
    gmsh::open(path);
    stop_at_gmsh_error();  // Meshing forgets the last error.
    if (!has_elements(gmsh::model::getDimension())) gmsh::model::mesh::generate(3);
  } catch (...) {  // Gmsh throws values of several types.
    stop_at_gmsh_error();
    throw;
  }
  stop_at_gmsh_error();
  require_all_meshed(gmsh::model::getDimension());
  return current_mesh();
}

}  // namespace hangfem
