#include "io/vtk.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <map>

#include "base/communication.h"
#include "base/error.h"
#include "base/lists.h"
#include "base/text_file.h"
#include "io/vtk_cells.h"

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

// VTK's block format: the number of blocks, their size, the last one's size, each compressed size; then the blocks.
std::string compressed(std::span<const std::byte> bytes) {
  constexpr std::size_t block_size = 1U << 20U;
  std::vector<std::uint64_t> header{(bytes.size() + block_size - 1) / block_size, block_size,
                                    bytes.size() % block_size};
  std::string blocks;
  std::vector<Bytef> block(compressBound(block_size));
  for (std::size_t first = 0; first < bytes.size(); first += block_size) {
    uLongf size = block.size();
    const int status = compress2(block.data(), &size, reinterpret_cast<const Bytef*>(&bytes[first]),
                                 std::min(block_size, bytes.size() - first), Z_BEST_SPEED);
    if (status != Z_OK) throw std::bad_alloc();
    blocks.append(reinterpret_cast<const char*>(block.data()), size);
    header.push_back(size);
  }
  return std::string(reinterpret_cast<const char*>(header.data()), header.size() * sizeof header[0]) + blocks;
}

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
  void add(Section section, std::string_view name, std::span<const T> values, int components = 1) {
    const std::string attributes =
        fmt::format(R"(type="{}" Name="{}" NumberOfComponents="{}")", vtk_type<T>, xml_escaped(name), components);
    arrays_[section] += fmt::format("<DataArray {} format=\"appended\" offset=\"{}\"/>\n", attributes, data_.size());
    declarations_[section] += fmt::format("<PDataArray {}/>\n", attributes);
    data_ += compressed(std::as_bytes(values));
  }

  void write(std::ostream& out, std::size_t point_count, std::size_t cell_count) const {
    out << file_header("UnstructuredGrid")
        << fmt::format("<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n", point_count,
                       cell_count);
    for (const Section s : {point_data, cell_data, points, cells}) {
      out << fmt::format("<{0}>\n{1}</{0}>\n", sections[s], arrays_[s]);
    }
    out << "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_" << data_
        << "\n</AppendedData>\n</VTKFile>\n";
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
  std::string data_;
};

struct Grid {
  // A point's value is a sum of these. Nearly all points are one node or copy.
  struct Term {
    int number = 0;
    float weight = 1;  // a multiple of 1/4
  };

  Lists<Term> points;  // Ancestors in other ranks' cells are left out.
  std::vector<double> positions;
  std::vector<int> connectivity;
  std::vector<std::int64_t> offsets;
  std::vector<std::uint8_t> types;
  std::vector<int> levels;

  int close_point(const Vec3& position) {
    points.close();
    positions.insert(positions.end(), position.begin(), position.end());
    return points.size() - 1;
  }
};

Grid make_grid(const Nodes& nodes, const NodeCopies& copies) {
  Grid grid;
  std::vector<int> point_of(nodes.count() + copies.originals.size(), -1);
  std::map<std::pair<Shape, bool>, VtkCell> known;
  std::vector<int> numbers;
  nodes.for_each_cell([&](const Cell& cell, const Element& element, std::span<const int> originals) {
    numbers.assign(originals.begin(), originals.end());
    copies.substitute(grid.types.size(), numbers);
    const CellMap map = nodes.mesh().map(cell);
    const Frame jacobian = map.jacobian(inner_xi(cell.shape));
    const bool mirrored = (element.dimension() == 3 ? determinant(jacobian) : jacobian[2][2]) < 0;
    VtkCell& vtk = known[{cell.shape, mirrored}];
    if (vtk.nodes.empty()) vtk = vtk_cell(element, mirrored);
    for (const int n : vtk.nodes) {
      if (point_of[numbers[n]] < 0) {
        grid.points.add({numbers[n]});
        point_of[numbers[n]] = grid.close_point(map.position(to_reference(element.nodes()[n], element.degree())));
      }
      grid.connectivity.push_back(point_of[numbers[n]]);
    }
    for (const Point& point : vtk.further_points) {
      for (int n = 0; const double weight : element.values(point, element.degree())) {
        grid.points.add({numbers[n++], static_cast<float>(weight)});
      }
      grid.connectivity.push_back(grid.close_point(map.position(to_reference(point, element.degree()))));
    }
    grid.offsets.push_back(std::ssize(grid.connectivity));
    grid.types.push_back(vtk.type);
    grid.levels.push_back(cell.level);
  });
  return grid;
}

// ParaView's vectors have three components, side by side.
void add_field(const Grid& grid, const Nodes& nodes, const NodeCopies& copies, const NodalField& field, Piece& piece) {
  const int width = field.components > 1 ? 3 : 1;
  std::vector<double> at_points(static_cast<std::size_t>(width) * grid.points.size());
  for (int c = 0; c < field.components; ++c) {
    const double* values = nodes.component(field.values, c).data();
    for (int point = 0; point < grid.points.size(); ++point) {
      for (const auto& [number, weight] : grid.points[point]) {
        const bool lacks_it = number >= nodes.count() && field.copies == nullptr;
        at_points[static_cast<std::size_t>(width) * point + c] +=
            weight * values[lacks_it ? copies.originals[number - nodes.count()] : number];
      }
    }
  }
  piece.add<double>(point_data, field.name, at_points, width);
}

void add_cells(const Grid& grid, int rank, const std::vector<CellField>& in_cells, Piece& piece) {
  piece.add<int>(cell_data, "level", grid.levels);
  piece.add<int>(cell_data, "rank", std::vector<int>(grid.levels.size(), rank));
  for (const auto& [name, values] : in_cells) piece.add(cell_data, name, values);
  piece.add<double>(points, "Points", grid.positions, 3);
  piece.add<int>(cells, "connectivity", grid.connectivity);
  piece.add<std::int64_t>(cells, "offsets", grid.offsets);
  piece.add<std::uint8_t>(cells, "types", grid.types);
}

}  // namespace

std::filesystem::path draft_vtk(Drafts& drafts, const std::filesystem::path& file, const Nodes& nodes,
                                const std::vector<NodalField>& at_nodes, const std::vector<CellField>& in_cells) {
  const int rank = rank_in(nodes.comm());
  const NodeCopies none;
  const auto split = std::ranges::find_if(at_nodes, [](const NodalField& field) { return field.copies != nullptr; });
  const NodeCopies& copies = split != at_nodes.end() ? *split->copies : none;
  const Grid grid = make_grid(nodes, copies);
  Piece piece;
  for (const NodalField& field : at_nodes) add_field(grid, nodes, copies, field, piece);
  add_cells(grid, rank, in_cells, piece);
  const auto write_piece = [&](std::ostream& out) { piece.write(out, grid.points.size(), grid.types.size()); };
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

void write_pvd(std::ostream& out, const std::vector<std::filesystem::path>& steps) {
  out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
  for (std::size_t step = 0; step < steps.size(); ++step) {
    out << fmt::format("<DataSet timestep=\"{}\" file=\"{}\"/>\n", step, xml_escaped(steps[step].filename().string()));
  }
  out << "</Collection>\n</VTKFile>\n";
}

}  // namespace hangfem
