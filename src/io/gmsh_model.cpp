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
#include "io/gmsh_projection.h"
#include "mesh/bends.h"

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

// A point matters only in a group.
void add_entity(int dimension, int entity, bool is_cell_or_face, GmshMesh& mesh) {
  int parent_dimension = -1;
  int parent = -1;
  gmsh::model::getParent(dimension, entity, parent_dimension, parent);
  if (parent_dimension > dimension) return;  // It lies between partitions, and has the groups of the cells around.
  std::vector<int> groups;
  gmsh::model::getPhysicalGroupsForEntity(dimension, entity, groups);
  if (groups.empty() && dimension == 0) return;
  for (const int group : groups) {
    gmsh::model::getPhysicalName(dimension, std::abs(group), mesh.group_names[{dimension, std::abs(group)}]);
  }
  std::vector<int> types;
  std::vector<std::vector<std::size_t>> tags;
  std::vector<std::vector<std::size_t>> nodes;
  gmsh::model::mesh::getElements(types, tags, nodes, dimension, entity);
  for (std::size_t t = 0; t < types.size(); ++t) {
    mesh.blocks.push_back({types[t], groups, std::move(tags[t]), std::move(nodes[t]), entity});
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

MeshData current_data(bool follows) {
  GmshMesh mesh = current_mesh();
  MeshData data = to_mesh_data(mesh);
  if (follows) follow_model(mesh, number_option("Mesh.ScalingFactor"), data);
  return data;
}

// Moves nodes inside the domain, which cells of order 1 must get first.
std::optional<MeshData> untangled(bool follows) {
  std::optional<MeshData> data;
  try {
    if (number_option("Mesh.ElementOrder") < 2) {
      gmsh::option::setNumber("Mesh.ElementOrder", 2);
      gmsh::model::mesh::setOrder(2);
    }
    gmsh::model::mesh::optimize("HighOrder");
    data = current_data(follows);
  } catch (...) {  // NOLINT(bugprone-empty-catch): a finer mesh may do without it
  }
  gmsh::logger::stop();
  gmsh::logger::start();
  return data;
}

void generate() {
  attempt([] { gmsh::model::mesh::generate(3); });
  require_all_meshed(gmsh::model::getDimension());
}

// If it is valid without the model, it stays as it is there. Else it is refused later, with the place.
MeshData straightened(MeshData data) {
  const std::vector<int> cells = straighten_tangled(data);
  if (cells.empty() || !tangled_elements(data).empty()) return data;
  data.warnings.push_back(
      fmt::format("some cells, as at {}, would be tangled if they followed the model, so they keep their own shape; "
                  "mesh finer along the curved boundary there",
                  to_string(data.points[data.nodes_of(data.elements[cells.front()]).front()])));
  return data;
}

MeshData valid_mesh(bool follows, bool may_remesh) {
  constexpr int most_attempts = 4;
  constexpr double finer = 0.7;
  MeshData first = current_data(follows);
  if (tangled_elements(first).empty()) return first;
  for (std::size_t count = 1, cells = first.elements.size();; ++count) {
    if (std::optional<MeshData> data = untangled(follows); data && tangled_elements(*data).empty())
      return std::move(*data);
    if (!may_remesh || count == most_attempts) break;
    gmsh::model::mesh::clear();
    gmsh::option::setNumber("Mesh.MeshSizeFactor", finer * number_option("Mesh.MeshSizeFactor"));
    generate();
    MeshData data = current_data(follows);
    if (tangled_elements(data).empty()) return data;
    if (std::exchange(cells, data.elements.size()) == data.elements.size()) break;  // It is transfinite.
  }
  return straightened(std::move(first));
}

class TemporaryFolder {
 public:
  TemporaryFolder() {
    std::string name = std::filesystem::temp_directory_path() / "hangfem-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) throw InputError(fmt::format("cannot be read without a folder like {}", name));
    path = name;
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  TemporaryFolder(TemporaryFolder&&) = delete;
  TemporaryFolder& operator=(TemporaryFolder&&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path path;
};

// The SDK runs any file that it has no reader for, and which those are depends on how it was built.
bool would_run(const std::filesystem::path& decoy) {
  if (!(std::ofstream(decoy) << "Point(1) = {0, 0, 0};\n" << std::flush)) return true;
  try {
    gmsh::merge(decoy);
  } catch (...) {  // NOLINT(bugprone-empty-catch): a reader refuses it
  }
  const bool has_run = !entities_of(0).empty();
  gmsh::clear();
  return has_run;
}

}  // namespace

MeshData mesh_model(const MeshSource& source, std::string text) {
  gmsh::logger::start();
  try {
    source.is_cad() ? attempt([&] { import_cad(source); }) : run_script(source, std::move(text));
    const bool is_meshed = has_elements(gmsh::model::getDimension());
    if (is_meshed && source.cell_size) throw InputError("meshes its model itself, so -mesh_size cannot apply");
    is_meshed ? require_all_meshed(gmsh::model::getDimension()) : generate();
    return valid_mesh(source.follows_model, !is_meshed);
  } catch (const Fault& fault) {
    std::string version;
    gmsh::option::getString("General.Version", version);
    throw InputError(source.is_cad() ? fmt::format("cannot be read or meshed; {}", fault.what())
                                     : fmt::format("is broken, or is written for another Gmsh than this {}; {}",
                                                   version, fault.what()));
  }
}

GmshMesh import_mesh(const std::filesystem::path& file) {
  const std::string extension = lower_case(file.extension());
  const TemporaryFolder folder;  // The SDK would run a FILE.opt that lies beside the file.
  if (would_run(folder.path / ("decoy" + extension)))
    throw InputError(fmt::format("cannot be read, since this Gmsh was built without a reader for {}", extension));
  const std::filesystem::path link = folder.path / ("mesh" + extension);
  std::filesystem::create_symlink(std::filesystem::absolute(file), link);
  gmsh::logger::start();
  try {
    attempt([&] { gmsh::merge(link); });
  } catch (const Fault& fault) {
    std::string cause = fault.what();
    if (const std::size_t at = cause.find(link); at != std::string::npos) cause.replace(at, link.native().size(), file);
    throw InputError("cannot be read; " + cause);
  }
  GmshMesh mesh = current_mesh();
  if (!mesh.group_names.empty()) return mesh;
  for (GmshMesh::Block& block : mesh.blocks) block.groups = {block.entity};
  return mesh;
}

}  // namespace hangfem
