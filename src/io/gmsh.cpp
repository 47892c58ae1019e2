#include "io/gmsh.h"

#include <fmt/core.h>
#include <gmsh.h>

#include <algorithm>
#include <fstream>

#include "base/communication.h"
#include "base/error.h"
#include "base/isolation.h"
#include "base/log.h"
#include "base/options.h"
#include "base/temporary_directory.h"
#include "io/console.h"
#include "io/gmsh_model.h"
#include "io/mesh_file.h"
#include "mesh/tree_search.h"

namespace hangfem {
namespace {

// Lists the parts of a mesh for `pack` or `unpack`.
template <class Stream, class Transfer>
void transfer_mesh(Stream& stream, MeshData& data, const Transfer& transfer) {
  transfer(stream, data.points);
  transfer(stream, data.nodes);
  transfer(stream, data.elements);
  std::vector<int> numbers;
  for (const MeshData::Group& group : data.groups) numbers.push_back(group.number);
  transfer(stream, numbers);
  data.groups.resize(numbers.size());
  for (std::size_t g = 0; g < numbers.size(); ++g) {
    data.groups[g].number = numbers[g];
    transfer(stream, data.groups[g].name);
    transfer(stream, data.groups[g].cells);
    transfer(stream, data.groups[g].faces);
  }
}

void stop_at_gmsh_error() {
  std::vector<std::string> log;
  gmsh::logger::get(log);
  for (const std::string& line : log) {
    if (!line.starts_with("Error")) continue;
    const std::string cause = line.substr(std::min(line.find_first_not_of(" :", line.find(':')), line.size()));
    throw InputError(fmt::format("is broken; Gmsh says: {}", cause));
  }
  std::string last;  // A script may have silenced the log.
  gmsh::logger::getLastError(last);
  if (!last.empty()) throw InputError(fmt::format("is broken; Gmsh says: {}", last));
}

// Runs in a process of its own, which ends without tidying Gmsh up.
Bytes load(const std::filesystem::path& file, bool is_script) {
  gmsh::initialize(0, nullptr, false);
  gmsh::option::setNumber("General.Terminal", 0);
  gmsh::logger::start();
  try {
    gmsh::open(file.string());
    stop_at_gmsh_error();  // Meshing forgets the last error.
    std::vector<int> types;
    gmsh::model::mesh::getElementTypes(types, gmsh::model::getDimension());
    if (is_script && types.empty()) gmsh::model::mesh::generate(3);
  } catch (...) {  // Gmsh throws values of several types.
    stop_at_gmsh_error();
    throw;
  }
  stop_at_gmsh_error();
  MeshData data = current_gmsh_mesh();
  double scale = 1;
  if (is_script) gmsh::option::getNumber("Mesh.ScalingFactor", scale);  // Gmsh applies it only when it saves.
  for (Vec3& point : data.points) point = scale * point;
  Bytes bytes;
  transfer_mesh(bytes, data, [](Bytes& to, const auto& list) { pack(to, list); });
  return bytes;
}

Bytes read_here(const std::filesystem::path& file) {
  const bool is_script = options::lower_case(file.extension()) == ".geo";
  // The SDK goes by a file's name, and runs a FILE.opt that lies beside it. So it gets a copy that stands alone.
  const TemporaryDirectory directory;
  const std::filesystem::path copy = directory.path() / (is_script ? "mesh.geo" : "mesh.msh");
  const std::optional<std::string> text = is_script ? recoded_script(file) : checked_mesh_text(file);
  if (text && !(std::ofstream(copy, std::ios::binary) << *text << std::flush)) {
    throw InputError(fmt::format("cannot copy the mesh to {}; set TMPDIR to a place with room", copy.string()));
  }
  try {
    std::optional<Bytes> bytes = run_isolated([&] { return load(text ? copy : file, is_script); });
    if (!bytes) throw InputError("is broken: Gmsh fails on it");
    return std::move(*bytes);
  } catch (const InputError& error) {
    throw InputError(fmt::format("the mesh {} {}", file.string(), error.what()));
  }
}

}  // namespace

MeshSource MeshSource::from_options() {
  const std::optional<std::string> file = options::text("-mesh");
  if (!file) throw InputError("no mesh is given; name a Gmsh file with -mesh FILE");
  return {*file, options::positive("-mesh_scale").value_or(1),
          options::choice<bool>("-mesh_order", {{"best", false}, {"file", true}}).value_or(false)};
}

MeshData read_gmsh(MPI_Comm comm, const MeshSource& source) {
  Bytes bytes;
  on_rank_0(comm, [&] { bytes = read_here(source.file); });
  broadcast(comm, bytes, 0);
  MeshData data;
  std::span<const char> left = bytes;
  transfer_mesh(left, data, [](std::span<const char>& from, auto& list) { unpack(from, list); });
  for (Vec3& point : data.points) point = source.scale * point;
  data.keep_order = source.keep_order;
  return data;
}

Forest forest_from_options(MPI_Comm comm) {
  const LogScope scope("Read mesh", LogScope::Kind::stage);
  const MeshSource source = MeshSource::from_options();
  const Console console(comm);
  console.phase("reading " + source.file.string());
  Forest forest(comm, CoarseMesh(read_gmsh(comm, source)));
  if (const std::optional<Vec3> x = rank_in(comm) == 0 ? unjoined_contact(forest.mesh()) : std::nullopt) {
    console.warn(
        fmt::format("parts of the mesh touch at ({:g}, {:g}, {:g}) but share no face, so they are not joined; "
                    "if they should be, use Coherence or BooleanFragments in Gmsh",
                    (*x)[0], (*x)[1], (*x)[2]));
  }
  return forest;
}

}  // namespace hangfem
