#include "io/gmsh_model.h"

#include <fmt/core.h>
#include <gmsh.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <functional>
#include <stdexcept>

#include "base/error.h"
#include "base/text_file.h"
#include "io/gmsh_mesh.h"
#include "mesh/geometry.h"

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

// What Gmsh cannot read or mesh.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

[[noreturn]] void refuse(const std::string& cause) { throw Fault(cause); }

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

// Gmsh throws values of several types.
void attempt(const std::function<void()>& work) {
  try {
    work();
  } catch (...) {
    stop_at_gmsh_error();
    throw;
  }
  stop_at_gmsh_error();  // The next step would forget it.
}

// Joining solids leaves gaps among Gmsh's own numbers.
void add_groups(int dimension, std::string_view stem, const std::function<bool(const std::string&)>& is_wanted) {
  int number = 0;
  for (const auto& [ignored, entity] : entities_of(dimension)) {
    const std::string name = fmt::format("{}_{}", stem, ++number);
    if (!is_wanted || is_wanted(name))
      gmsh::model::setPhysicalName(dimension, gmsh::model::addPhysicalGroup(dimension, {entity}, number), name);
  }
}

void import_cad(const MeshSource& source) {
  constexpr double cells_across = 12;
  constexpr double cells_in_circle = 12;
  constexpr double finest_share = 0.02;  // of the largest cell
  // OpenCASCADE prints its complaints itself.
  if (std::freopen("/dev/null", "w", stdout) == nullptr) refuse("/dev/null cannot be opened");
  gmsh::vectorpair shapes;
  // IGES mostly has loose faces, which must be sewn into solids.
  const bool sews = lower_case(source.file.extension()).starts_with(".ig");
  for (const char* name : {"Geometry.OCCSewFaces", "Geometry.OCCMakeSolids"})
    gmsh::option::setNumber(name, sews ? 1 : 0);
  gmsh::model::occ::importShapes(source.file, shapes);
  if (shapes.empty() || shapes.front().first < 2) refuse("it has no solids or faces");
  if (shapes.size() > 1) gmsh::model::occ::removeAllDuplicates();  // Solids that touch get one face between them.
  gmsh::model::occ::synchronize();

  add_groups(gmsh::model::getDimension(), "solid", {});
  add_groups(gmsh::model::getDimension() - 1, "face", source.wants_face);
  Vec3 low{};
  Vec3 high{};
  gmsh::model::getBoundingBox(-1, -1, low[0], low[1], low[2], high[0], high[1], high[2]);
  const double size = source.cell_size ? *source.cell_size / source.scale : norm(high - low) / cells_across;
  gmsh::option::setNumber("Mesh.MeshSizeMax", size);
  gmsh::option::setNumber("Mesh.MeshSizeMin", finest_share * size);
  gmsh::option::setNumber("Mesh.MeshSizeFromCurvature", cells_in_circle);
  gmsh::option::setNumber("Mesh.ElementOrder", 2);
}

void run_script(const MeshSource& source, std::string text) {
  for (const auto& [name, value] : source.numbers) {
    if (text.find(name) == std::string::npos && text.find("Include") == std::string::npos)
      throw InputError(fmt::format("has no constant '{}' for -mesh_set to set", name));
  }
  const std::string path = readable_path(source.file, std::move(text));
  attempt([&] { gmsh::open(path); });
  if (!source.cell_size) return;
  const double size = *source.cell_size / source.scale / number_option("Mesh.ScalingFactor");
  gmsh::option::setNumber("Mesh.MeshSizeMax", size);
  gmsh::option::setNumber("Mesh.MeshSizeMin", std::min(size, number_option("Mesh.MeshSizeMin")));
}

bool has_tangled_curved_cells(const MeshData& data) {
  std::vector<Vec3> nodes;
  return std::ranges::any_of(data.elements, [&](const MeshData::Element& element) {
    if (element.node_count == std::ssize(table(element.shape).vertices)) return false;
    nodes.clear();
    for (const int node : data.nodes_of(element)) nodes.push_back(data.points[node]);
    const std::vector<Monomial> terms = fit_geometry(element.shape, nodes);
    return !CellMap(terms, Cell::root(0, element.shape)).invertible();
  });
}

// The last mesh may still be tangled, and is then refused with the place.
MeshData generate() {
  constexpr int most_attempts = 4;
  constexpr double finer = 0.7;
  for (int count = 1;; ++count) {
    attempt([] { gmsh::model::mesh::generate(3); });
    require_all_meshed(gmsh::model::getDimension());
    MeshData data = to_mesh_data(current_mesh());
    if (!has_tangled_curved_cells(data)) return data;
    try {
      gmsh::model::mesh::optimize("HighOrder");
      data = to_mesh_data(current_mesh());
    } catch (...) {  // NOLINT(bugprone-empty-catch): a finer mesh may do without it
    }
    if (count == most_attempts || !has_tangled_curved_cells(data)) return data;
    gmsh::logger::stop();
    gmsh::logger::start();
    gmsh::model::mesh::clear();
    gmsh::option::setNumber("Mesh.MeshSizeFactor", finer * number_option("Mesh.MeshSizeFactor"));
  }
}

}  // namespace

MeshData mesh_model(const MeshSource& source, std::string text) {
  gmsh::logger::start();
  try {
    source.is_cad() ? attempt([&] { import_cad(source); }) : run_script(source, std::move(text));
    if (!has_elements(gmsh::model::getDimension())) return generate();
    if (source.cell_size) throw InputError("meshes its model itself, so -mesh_size cannot apply");
    require_all_meshed(gmsh::model::getDimension());
    return to_mesh_data(current_mesh());
  } catch (const Fault& fault) {
    std::string version;
    gmsh::option::getString("General.Version", version);
    throw InputError(source.is_cad() ? fmt::format("cannot be read or meshed; {}", fault.what())
                                     : fmt::format("is broken, or is written for another Gmsh than this {}; {}",
                                                   version, fault.what()));
  }
}

}  // namespace hangfem
