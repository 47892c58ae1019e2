#include "io/vtk.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/communication.h"
#include "base/error.h"

#include "base/text_file.h"
#include "io/vtk_grid.h"

namespace hangfem {
namespace {

// `text` as the value of an attribute.
std::string xml_escaped(std::string_view text) {
  std::string result;
  for (const char c : text) {
    const bool special = std::string_view("&<>\"'\n\r\t").find(c) != std::string_view::npos;
    result += special ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return result;
}

constexpr std::array<const char*, 4> sections{"PointData", "CellData", "Points", "Cells"};
enum Section : std::uint8_t { point_data, cell_data, points, cells };

template <class T>
constexpr const char* vtk_type = std::is_same_v<T, double> ? "Float64"
                                 : sizeof(T) == 8          ? "Int64"
                                 : sizeof(T) == 4          ? "Int32"
                                                           : "UInt8";

std::string file_header(const char* type) {
  return fmt::format(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"{}\" version=\"1.0\" byte_order=\"{}\" header_type=\"UInt64\" "
      "compressor=\"vtkZLibDataCompressor\">\n",
      type, std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian");
}

// The arrays of one rank's file.
class Piece {
 public:
  template <class T>
  void add(Section section, std::string_view name, CompressedArray<T> values, int components = 1) {
    const std::string attributes =
        fmt::format(R"(type="{}" Name="{}" NumberOfComponents="{}")", vtk_type<T>, xml_escaped(name), components);
    arrays_[section] += fmt::format("<DataArray {} format=\"appended\" offset=\"{}\"/>\n", attributes, size_);
    declarations_[section] += fmt::format("<PDataArray {}/>\n", attributes);
    for (std::string& part : std::move(values).pieces()) size_ += data_.emplace_back(std::move(part)).size();
  }

  void write(std::ostream& out, std::size_t point_count, std::size_t cell_count) const {
    out << file_header("UnstructuredGrid")
        << fmt::format("<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n", point_count,
                       cell_count);
    for (const Section s : {point_data, cell_data, points, cells}) {
      out << fmt::format("<{0}>\n{1}</{0}>\n", sections[s], arrays_[s]);
    }
    out << "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_";
    for (const std::string& part : data_) out << part;
    out << "\n</AppendedData>\n</VTKFile>\n";
  }

  void write_index(std::ostream& out, const std::vector<std::string>& pieces) const {
    out << file_header("PUnstructuredGrid") << "<PUnstructuredGrid GhostLevel=\"0\">\n";
    for (const Section s : {point_data, cell_data, points}) {
      out << fmt::format("<P{0}>\n{1}</P{0}>\n", sections[s], declarations_[s]);
    }
    for (const std::string& piece : pieces) out << fmt::format("<Piece Source=\"{}\"/>\n", xml_escaped(piece));
    out << "</PUnstructuredGrid>\n</VTKFile>\n";
  }

 private:
  std::array<std::string, sections.size()> arrays_;
  std::array<std::string, sections.size()> declarations_;
  std::vector<std::string> data_;
  std::size_t size_ = 0;
};

// ParaView's vectors have three components, side by side.
void add_field(const VtkGrid& grid, const Nodes& nodes, const NodeCopies& copies, const NodalField& field,
               Piece& piece) {
  const int width = field.components == 2 ? 3 : field.components;
  const std::size_t step = field.values.size() / field.components;
  CompressedArray<double> at_points;
  for (int point = 0; point < grid.points.size(); ++point) {
    std::array<double, NodalAverage::most_components> sum{};
    for (const auto& [number, weight] : grid.points[point]) {
      const int source =
          number >= nodes.count() && field.copies == nullptr ? copies.originals[number - nodes.count()] : number;
      for (int c = 0; c < field.components; ++c) sum[c] += weight * field.values[c * step + source];
    }
    for (int c = 0; c < width; ++c) at_points.add(sum[c]);
  }
  piece.add(point_data, field.name, std::move(at_points), width);
}

// For each cell, the number of the smallest group that has it, or 0.
CompressedArray<int> materials(const Nodes& nodes) {
  std::vector<const Group*> smallest(nodes.mesh().tree_count());
  for (const Group& group : nodes.mesh().groups()) {
    for (const int tree : group.trees) {
      if (smallest[tree] == nullptr || group.trees.size() < smallest[tree]->trees.size()) smallest[tree] = &group;
    }
  }
  CompressedArray<int> numbers;
  for (const Batch& batch : nodes.batches()) {
    for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
      for (const Cell& root : batch.roots)
        numbers.add(smallest[root.tree()] != nullptr ? smallest[root.tree()]->number : 0);
    }
  }
  return numbers;
}

void add_cells(VtkGrid grid, const Nodes& nodes, const std::vector<CellField>& in_cells, Piece& piece) {
  piece.add(cell_data, "level", std::move(grid.levels));
  CompressedArray<int> ranks;
  const int rank = rank_in(nodes.comm());
  for (std::size_t cell = 0; cell < nodes.cell_count(); ++cell) ranks.add(rank);
  piece.add(cell_data, "rank", std::move(ranks));
  piece.add(cell_data, "material", materials(nodes));
  for (const auto& [name, values] : in_cells) {
    CompressedArray<double> array;
    for (const double value : values) array.add(value);
    piece.add(cell_data, name, std::move(array));
  }
  piece.add(points, "Points", std::move(grid.positions), 3);
  piece.add(cells, "connectivity", std::move(grid.connectivity));
  piece.add(cells, "offsets", std::move(grid.offsets));
  piece.add(cells, "types", std::move(grid.types));
}

}  // namespace

std::filesystem::path draft_vtk(Drafts& drafts, const std::filesystem::path& file, const Nodes& nodes,
                                const std::vector<NodalField>& at_nodes, const std::vector<CellField>& in_cells) {
  const int rank = rank_in(nodes.comm());
  const NodeCopies none;
  const auto split = std::ranges::find_if(at_nodes, [](const NodalField& field) { return field.copies != nullptr; });
  const NodeCopies& copies = split != at_nodes.end() ? *split->copies : none;
  VtkGrid grid = make_vtk_grid(nodes, copies);
  const int point_count = grid.points.size();
  Piece piece;
  for (const NodalField& field : at_nodes) add_field(grid, nodes, copies, field, piece);
  add_cells(std::move(grid), nodes, in_cells, piece);
  const auto write_piece = [&](std::ostream& out) { piece.write(out, point_count, nodes.cell_count()); };
  if (rank_count(nodes.comm()) == 1 && lower_case(file.extension()) != ".pvtu") {
    drafts.write(file, write_piece);
    return file;
  }
  std::vector<std::string> pieces(rank_count(nodes.comm()));
  for (std::size_t r = 0; r < pieces.size(); ++r) pieces[r] = fmt::format("{}_{}.vtu", file.stem().string(), r);
  std::filesystem::path index = std::filesystem::path(file).replace_extension(".pvtu");
  collectively(nodes.comm(), [&] {
    drafts.write(file.parent_path() / pieces[rank], write_piece);
    if (rank == 0) drafts.write(index, [&](std::ostream& out) { piece.write_index(out, pieces); });
  });
  return index;
}

std::filesystem::path write_vtk(const std::filesystem::path& file, const Nodes& nodes,
                                const std::vector<NodalField>& at_nodes, const std::vector<CellField>& in_cells) {
  Drafts drafts;
  std::filesystem::path result = draft_vtk(drafts, file, nodes, at_nodes, in_cells);
  collectively(nodes.comm(), [&] { drafts.publish(); });
  return result;
}

void write_pvd(std::ostream& out, const Series& series) {
  out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
  for (const auto& [time, file] : series) {
    out << fmt::format("<DataSet timestep=\"{:.12g}\" file=\"{}\"/>\n", time, xml_escaped(file.filename().string()));
  }
  out << "</Collection>\n</VTKFile>\n";
}

}  // namespace hangfem
