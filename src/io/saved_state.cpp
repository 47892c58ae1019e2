#include "io/saved_state.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/communication.h"
#include "base/error.h"
#include "base/log.h"
#include "base/text_file.h"
#include "io/archive.h"
#include "io/output_file.h"

namespace hangfem {
namespace {

using Integers = std::vector<std::int64_t>;

constexpr std::int64_t version = 1;
constexpr const char* format_name = "hangfem saved state";
constexpr int deepest_region = 12;  // A batch has none that is deeper, since it must fit in the cache.

void require(bool holds, std::string_view what) {
  if (!holds) throw InputError(fmt::format("is damaged: its {} make no sense", what));
}

int within(std::int64_t value, std::int64_t lowest, std::int64_t end, std::string_view what) {
  require(value >= lowest && value < end, what);
  return static_cast<int>(value);
}

Integers row_of(const Archive& archive, const std::string& name, std::size_t count) {
  Integers values = archive.integers(name);
  require(values.size() == count, name);
  return values;
}

std::string text_of(const Archive& archive, const std::string& name) {
  std::vector<std::string> texts = archive.texts(name);
  require(texts.size() == 1, name);
  return std::move(texts.front());
}

std::vector<double> finite_reals(const Archive& archive, const std::string& name, std::size_t columns = 1) {
  std::vector<double> values = archive.reals(name, columns);
  require(std::ranges::all_of(values, [](double value) { return std::isfinite(value); }), name);
  return values;
}

void add_mesh(const Archive& archive, const MeshData& data) {
  std::vector<double> points;
  for (const Vec3& point : data.points) points.insert(points.end(), point.begin(), point.end());
  Integers cells;
  for (const MeshData::Element& element : data.elements)
    cells.insert(cells.end(), {static_cast<int>(element.shape), element.node_count});
  archive.add("mesh/points", points, 3);
  archive.add("mesh/cells", cells, 2);
  archive.add("mesh/nodes", Integers(data.nodes.begin(), data.nodes.end()));
  archive.add("mesh/flags", Integers{data.follows_model ? 1 : 0, data.axisymmetric ? 1 : 0});

  Integers bends;
  std::vector<double> offsets;
  for (const auto& [origin, ends, steps, order, follows_model, offset] : data.bends) {
    bends.insert(bends.end(),
                 {origin, ends[0], ends[1], ends[2], steps[0], steps[1], steps[2], order, follows_model ? 1 : 0});
    offsets.insert(offsets.end(), offset.begin(), offset.end());
  }
  archive.add("mesh/bends", bends, 9);
  archive.add("mesh/bend_offsets", offsets, 3);

  std::vector<std::string> names;
  Integers numbers;
  Integers members;
  Integers faces;
  for (std::int64_t g = 0; const MeshData::Group& group : data.groups) {
    names.push_back(group.name);
    numbers.push_back(group.number);
    for (const int cell : group.cells) members.insert(members.end(), {g, cell});
    for (const MeshData::Face& face : group.faces) faces.insert(faces.end(), {g, face[0], face[1], face[2], face[3]});
    ++g;
  }
  archive.add("mesh/group_names", names);
  archive.add("mesh/group_numbers", numbers);
  archive.add("mesh/group_cells", members, 2);
  archive.add("mesh/group_faces", faces, 5);
}

void read_groups(const Archive& archive, MeshData& data) {
  const std::vector<std::string> names = archive.texts("mesh/group_names");
  for (std::size_t g = 0; const std::int64_t number : row_of(archive, "mesh/group_numbers", names.size()))
    data.groups.push_back({static_cast<int>(number), names[g++], {}, {}});
  const auto group = [&](std::int64_t g) -> auto& { return data.groups[within(g, 0, std::ssize(names), "groups")]; };
  const Integers members = archive.integers("mesh/group_cells", 2);
  for (std::size_t i = 0; i < members.size(); i += 2)
    group(members[i]).cells.push_back(within(members[i + 1], 0, std::ssize(data.elements), "groups"));
  const Integers faces = archive.integers("mesh/group_faces", 5);
  for (std::size_t i = 0; i < faces.size(); i += 5) {
    MeshData::Face& face = group(faces[i]).faces.emplace_back();
    for (int k = 0; k < 4; ++k) face[k] = within(faces[i + 1 + k], k == 0 ? 0 : -1, std::ssize(data.points), "groups");
  }
}

void read_bends(const Archive& archive, MeshData& data) {
  const Integers rows = archive.integers("mesh/bends", 9);
  const std::vector<double> offsets = finite_reals(archive, "mesh/bend_offsets", 3);
  require(rows.size() == 3 * offsets.size(), "bends");
  for (std::size_t b = 0; 9 * b < rows.size(); ++b) {
    const std::span row(&rows[9 * b], 9);
    MeshData::Bend& bend = data.bends.emplace_back();
    bend.origin = within(row[0], 0, std::ssize(data.points), "bends");
    bend.order = within(row[7], 2, max_order + 1, "bends");
    bend.follows_model = row[8] != 0;
    for (int k = 0; k < 3; ++k) {
      bend.ends[k] = within(row[1 + k], -1, std::ssize(data.points), "bends");
      bend.steps[k] = within(row[4 + k], 0, bend.order, "bends");
      bend.offset[k] = offsets[3 * b + k];
    }
  }
}

MeshData read_mesh(const Archive& archive) {
  MeshData data;
  const std::vector<double> points = finite_reals(archive, "mesh/points", 3);
  for (std::size_t i = 0; i < points.size(); i += 3) data.points.push_back({points[i], points[i + 1], points[i + 2]});
  for (const std::int64_t node : archive.integers("mesh/nodes"))
    data.nodes.push_back(within(node, 0, std::ssize(data.points), "cells"));
  const Integers cells = archive.integers("mesh/cells", 2);
  int first = 0;
  for (std::size_t i = 0; i < cells.size(); i += 2) {
    const Shape shape = all_shapes[within(cells[i], 0, all_shapes.size(), "cells")];
    const int count =
        within(cells[i + 1], std::ssize(table(shape).vertices), std::ssize(geometry_nodes(shape)) + 1, "cells");
    data.elements.push_back({shape, std::exchange(first, first + count), count, std::ssize(data.elements) + 1});
    require(dimension_of(shape) == dimension_of(data.elements.front().shape), "cells");
  }
  require(first > 0 && first == std::ssize(data.nodes), "cells");
  read_bends(archive, data);
  read_groups(archive, data);
  const Integers flags = row_of(archive, "mesh/flags", 2);
  data.follows_model = flags[0] != 0;
  data.axisymmetric = flags[1] != 0;
  data.keep_order = true;
  return data;
}

void add_record(const Archive& archive, const RunRecord& record) {
  std::vector<std::string> names;
  std::vector<std::string> values;
  for (const auto& [name, value] : record.options) {
    names.push_back(name);
    values.push_back(value);
  }
  archive.add("run/equation", std::span(&record.equation, 1));
  archive.add("run/option_names", names);
  archive.add("run/option_values", values);
  archive.add("run/steps", Integers{record.course.steps, record.course.unchecked_until});
  archive.add("run/times", record.course.times);
  archive.add("run/ranges", record.course.ranges);
  archive.add("run/results", std::span(&record.results, 1));
}

RunRecord read_record(const Archive& archive) {
  RunRecord record{text_of(archive, "run/equation"), {}, {}, text_of(archive, "run/results")};
  const std::vector<std::string> names = archive.texts("run/option_names");
  const std::vector<std::string> values = archive.texts("run/option_values");
  require(names.size() == values.size(), "options");
  for (std::size_t k = 0; k < names.size(); ++k) record.options[names[k]] = values[k];
  const Integers steps = row_of(archive, "run/steps", 2);
  Course& course = record.course = {.times = finite_reals(archive, "run/times"),
                                    .states = {},
                                    .steps = steps[0],
                                    .unchecked_until = steps[1],
                                    .ranges = finite_reals(archive, "run/ranges")};
  require(course.steps >= 0 && course.times.size() != 1 &&
              std::ranges::adjacent_find(course.times, std::greater_equal()) == course.times.end(),
          "times");
  return record;
}

// The level and the depth of each region in tree order say where it is.
void cover(const Cell& cell, std::span<const std::int64_t>& rows, std::vector<Region>& regions) {
  require(!rows.empty() && rows[0] >= cell.level && rows[0] <= max_level, "regions");
  if (rows[0] > cell.level) {
    for (int c = 0; c < child_count(cell.shape); ++c) cover(cell.child(c), rows, regions);
    return;
  }
  regions.push_back({cell, within(rows[1], 0, std::min(deepest_region, max_level - cell.level) + 1, "regions")});
  rows = rows.subspan(2);
}

Basis read_basis(const Integers& row) {
  const Basis basis{within(row[0], 1, max_degree + 1, "elements"),
                    static_cast<Family>(within(row[1], 0, 3, "elements"))};
  require(basis.family == Family::lagrange || basis.degree == 2, "elements");
  return basis;
}

// Each rank reads all, and keeps its share among the ranks of `sharers`.
SavedState parse(MPI_Comm comm, MPI_Comm sharers, const std::filesystem::path& file, const Bytes& bytes) {
  RunRecord record;
  std::optional<CoarseMesh> mesh;
  Basis basis;
  std::size_t field_count = 0;
  std::vector<Region> regions;
  std::vector<double> values;
  collectively(comm, [&] {
    const Archive archive(bytes);
    if (!archive.has("format") || archive.texts("format") != std::vector<std::string>{format_name})
      throw InputError("is an HDF5 file, but none that -save wrote");
    if (const std::int64_t found = row_of(archive, "version", 1).front(); found != version)
      throw InputError(fmt::format("has the format version {}, but this release reads up to {}", found, version));
    record = read_record(archive);
    const CoarseMesh& coarse = mesh.emplace(read_mesh(archive));
    const Integers layout = row_of(archive, "state/layout", 3);
    basis = read_basis(layout);
    field_count = within(layout[2], 1, 1 << 20, "fields");
    const Integers rows = archive.integers("state/regions", 2);
    std::span<const std::int64_t> left = rows;
    for (int tree = 0; tree < coarse.tree_count(); ++tree) cover(coarse.root(tree), left, regions);
    require(left.empty(), "regions");

    values = finite_reals(archive, "state/values");
    std::vector<std::ptrdiff_t> starts{0};
    for (const Region& region : regions) {
      require(region.cell_count() <= static_cast<double>(values.size()) * 6, "fields");
      starts.push_back(starts.back() + static_cast<std::ptrdiff_t>(field_count * Snapshot::size_of(region, basis)));
    }
    require(starts.back() == std::ssize(values), "fields");
    const auto first = [&](int rank) { return rank * std::ssize(regions) / rank_count(sharers); };
    const std::ptrdiff_t begin = first(rank_in(sharers));
    const std::ptrdiff_t end = first(rank_in(sharers) + 1);
    values = {values.begin() + starts[begin], values.begin() + starts[end]};
    regions = {regions.begin() + begin, regions.begin() + end};
  });
  return {file, std::move(record), Forest(sharers, std::move(mesh).value()).with(regions), basis,
          Snapshot(field_count, regions, std::move(values))};
}

SavedState read(MPI_Comm comm, MPI_Comm sharers, const std::filesystem::path& file, std::string_view option) {
  Bytes bytes;
  on_rank_0(comm, [&] {
    const std::string content = read_file(file, fmt::format("the {} file", option));
    bytes.assign(content.begin(), content.end());
  });
  broadcast(comm, bytes, 0);
  try {
    return parse(comm, sharers, file, bytes);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: the file {} {}", option, file.string(), error.what()));
  }
}

template <class T>
std::vector<T> on_first_rank(MPI_Comm comm, std::vector<T> own) {
  ByRank<T> lists(rank_count(comm));
  lists.front() = std::move(own);
  return joined(exchange(comm, std::move(lists)));
}

}  // namespace

void write_state(const std::filesystem::path& file, const RunRecord& record, const Nodes& nodes,
                 std::span<const double> fields) {
  const LogScope scope("Save");
  const Snapshot snapshot(nodes, fields);
  const std::vector<Region> regions = on_first_rank(nodes.comm(), snapshot.regions());
  const std::vector<double> values = on_first_rank(nodes.comm(), snapshot.values());
  on_rank_0(nodes.comm(), [&] {
    Archive archive;
    archive.add("format", std::array<std::string, 1>{format_name});
    archive.add("version", Integers{version});
    add_record(archive, record);
    add_mesh(archive, nodes.mesh().data());
    Integers rows;
    for (const Region& region : regions) rows.insert(rows.end(), {region.root.level, region.depth});
    archive.add("state/layout", Integers{nodes.basis().degree, static_cast<int>(nodes.basis().family),
                                         static_cast<std::int64_t>(snapshot.field_count())});
    archive.add("state/regions", rows, 2);
    archive.add("state/values", values);
    const Bytes bytes = archive.finish();
    write_file(file, [&](std::ostream& out) { out.write(bytes.data(), std::ssize(bytes)); });
  });
}

SavedState read_state(MPI_Comm comm, const std::filesystem::path& file, std::string_view option) {
  return read(comm, comm, file, option);
}

SavedState read_whole_state(MPI_Comm comm, const std::filesystem::path& file, std::string_view option) {
  return read(comm, MPI_COMM_SELF, file, option);
}

}  // namespace hangfem
