#include "io/gmsh.h"

#include <fmt/core.h>
#include <gmsh.h>

#include <algorithm>

#include "base/communication.h"
#include "base/error.h"
#include "base/isolation.h"
#include "base/text_file.h"
#include "base/warning.h"
#include "io/gmsh_model.h"
#include "io/inp_file.h"
#include "io/msh_file.h"
#include "mesh/defects.h"
#include "mesh/named_faces.h"

namespace hangfem {
namespace {

// Lists the parts of a mesh for `pack` or `unpack`.
template <class Stream, class Transfer>
void transfer_mesh(Stream& stream, MeshData& data, const Transfer& transfer) {
  transfer(stream, data.points);
  transfer(stream, data.nodes);
  transfer(stream, data.elements);
  transfer(stream, data.bends);
  std::vector<std::size_t> counts{data.periodic ? 1U : 0U, data.follows_model ? 1U : 0U, data.warnings.size()};
  transfer(stream, counts);
  data.periodic = counts[0] != 0;
  data.follows_model = counts[1] != 0;
  data.warnings.resize(counts[2]);
  for (std::string& warning : data.warnings) transfer(stream, warning);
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

MeshData mesh_of(const MeshSource& source, const std::string& text) {
  if (source.is_script() || source.is_cad()) return mesh_model(source, text);
  GmshMesh mesh = source.is_foreign()                             ? import_mesh(source.file)
                  : lower_case(source.file.extension()) == ".inp" ? parse_inp(text, source.file)
                                                                  : parse_msh(text);
  return to_mesh_data(mesh);
}

// Runs in a process of its own, which ends without tidying Gmsh up.
Bytes load(const MeshSource& source, const std::string& text) {
  std::vector<std::string> words{"gmsh"};
  for (const auto& [name, value] : source.numbers)
    words.insert(words.end(), {"-setnumber", name, fmt::format("{}", value)});
  std::vector<char*> arguments;
  arguments.reserve(words.size());
  for (std::string& word : words) arguments.push_back(word.data());
  gmsh::initialize(source.numbers.empty() ? 0 : static_cast<int>(arguments.size()), arguments.data(), false);
  gmsh::option::setNumber("General.Terminal", 0);
  MeshData data = mesh_of(source, text);
  Bytes bytes;
  transfer_mesh(bytes, data, [](Bytes& to, const auto& list) { pack(to, list); });
  return bytes;
}

Bytes read_here(const MeshSource& source) {
  const std::filesystem::path& file = source.file;
  const std::string text = read_text_file(file, "the mesh");
  try {
    std::optional<Bytes> bytes = run_isolated([&] { return load(source, text); });
    if (!bytes) throw InputError(fmt::format("is broken: Gmsh {} fails on it", gmsh_version()));
    return std::move(*bytes);
  } catch (const InputError& error) {
    throw InputError(fmt::format("the mesh {} {}", file.string(), error.what()));
  }
}

}  // namespace

bool MeshSource::is_script() const { return lower_case(file.extension()) == ".geo"; }

bool MeshSource::is_cad() const {
  return std::ranges::count(std::array{".step", ".stp", ".iges", ".igs", ".brep"}, lower_case(file.extension())) > 0;
}

bool MeshSource::is_foreign() const {
  constexpr std::array known{".unv",  ".mesh", ".vtk", ".bdf", ".nas", ".med",  ".mmed", ".rmed",
                             ".cgns", ".diff", ".p3d", ".stl", ".ply", ".ply2", ".wrl",  ".vrml"};
  return std::ranges::count(known, lower_case(file.extension())) > 0;
}

std::string gmsh_version() { return fmt::format("{}.{}", GMSH_API_VERSION_MAJOR, GMSH_API_VERSION_MINOR); }

MeshData read_gmsh(MPI_Comm comm, const MeshSource& source) {
  Bytes bytes;
  on_rank_0(comm, [&] { bytes = read_here(source); });
  broadcast(comm, bytes, 0);
  MeshData data;
  std::span<const char> left = bytes;
  transfer_mesh(left, data, [](std::span<const char>& from, auto& list) { unpack(from, list); });
  for (Vec3& point : data.points) point = source.scale * point;
  for (MeshData::Bend& bend : data.bends) bend.offset = source.scale * bend.offset;
  for (const auto& [name, formula] : source.named_faces) name_faces(name, formula, data);
  data.keep_order = source.keep_order;
  data.axisymmetric = source.axisymmetric;
  return data;
}

Forest read_forest(MPI_Comm comm, const MeshSource& source) {
  MeshData data = read_gmsh(comm, source);
  if (data.periodic && !source.is_periodic)
    warn(comm, "the mesh links periodic sides, but they are solved as separate boundaries unless -periodic names them");
  for (const std::string& warning : data.warnings) warn(comm, warning);
  Forest forest(comm, CoarseMesh(std::move(data)));
  if (rank_in(comm) != 0) return forest;
  for (const std::string& defect : find_defects(forest.mesh())) warn(comm, defect);
  return forest;
}

}  // namespace hangfem
