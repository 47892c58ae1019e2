#include "io/field_plot.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <numeric>

#include "base/cached.h"
#include "base/communication.h"
#include "base/error.h"
#include "base/range.h"
#include "io/canvas.h"
#include "io/raster.h"
#include "mesh/measures.h"

namespace hangfem {
namespace {

constexpr int longer_side = 760;
constexpr int oversampling = 2;

// A cell in small simplices, on which a function is nearly linear.
struct Subdivision {
  std::vector<Vec3> points;
  std::vector<std::vector<double>> values;  // [point][node]
  std::vector<std::vector<int>> simplices;
};

Subdivision subdivide(const Element& element, int depth) {
  const Lattice& cells = lattice(hangfem::element(element.shape(), {}), depth);
  Subdivision result;
  for (const Point& point : cells.points()) {
    result.points.push_back(to_reference(point, cells.size()));
    result.values.push_back(element.values(point, cells.size()));
  }
  // Each order of the axes is a path through the cube. Those that stay in the shape give its simplices.
  Axes path{0, 1, 2};
  do {
    std::vector<Point> corners(1);
    for (int a = 0; a < element.dimension(); ++a) corners.emplace_back(corners.back())[path[a]] = 1;
    const auto inside = [&](const Point& corner) { return table(element.shape()).contains(corner, 1); };
    for (int c = 0; c < cells.cell_count() && std::all_of(corners.begin(), corners.end(), inside); ++c) {
      std::vector<int>& simplex = result.simplices.emplace_back();
      for (const Point& corner : corners) simplex.push_back(cells.node_at(cells.cell(c).to_lattice(corner, 1)));
    }
  } while (std::next_permutation(path.begin(), path.begin() + element.dimension()));
  return result;
}

// Takes positions to the raster's column and row, and to the distance from the cut.
class View {
 public:
  View(const CoarseMesh& mesh, Cut cut) : box_(bounding_box(mesh, 4)), cut_(cut) {
    scale_ = oversampling * longer_side / std::max(box_[across()].width(), box_[up()].width());
    // A cut along faces, even the boundary, must pass through the cells on one side.
    const Range& depth = box_[cut.axis];
    cut_.value += (cut.value < std::midpoint(depth.lowest, depth.highest) ? 1e-8 : -1e-8) * depth.width();
  }

  [[nodiscard]] int across() const { return cut_.axis == 0 ? 1 : 0; }
  [[nodiscard]] int up() const { return cut_.axis == 2 ? 1 : 2; }
  [[nodiscard]] const Range& range(int axis) const { return box_[axis]; }
  [[nodiscard]] int pixels(int axis) const {
    return std::max(1, static_cast<int>(std::lround(scale_ * box_[axis].width())));
  }
  Vec3 operator()(const Vec3& x) const {
    return scale_ * Vec3{x[across()] - box_[across()].lowest, box_[up()].highest - x[up()], x[cut_.axis] - cut_.value};
  }

 private:
  std::array<Range, 3> box_;
  Cut cut_;
  double scale_ = 0;
};

void draw_cell(const Nodes& nodes, const View& view, const Cell& cell, const Element& element,
               std::span<const double> u, std::span<const int> numbers, Raster& raster) {
  const CellMap map = nodes.mesh().map(cell);
  const Vec3 first = view(map.position({}));
  double reach = 0;
  for (const Point& vertex : table(cell.shape).vertices) {
    reach = std::max(reach, norm(view(map.position(to_reference(vertex, 1))) - first));
  }
  if (element.dimension() == 3 && std::abs(first[2]) > 2 * reach) return;
  const int depth = std::clamp(static_cast<int>(std::log2(reach / 8)), 0, 4);
  const Subdivision& parts = cached(std::pair(&element, depth), [&] { return subdivide(element, depth); });
  std::vector<Raster::Corner> corners(parts.points.size());
  for (std::size_t p = 0; p < corners.size(); ++p) {
    corners[p].position = view(map.position(parts.points[p]));
    for (std::size_t i = 0; i < numbers.size(); ++i) corners[p].value += parts.values[p][i] * u[numbers[i]];
  }
  raster.begin_cell(reach);
  for (const std::vector<int>& s : parts.simplices) {
    if (s.size() == 3) {
      raster.triangle({corners[s[0]], corners[s[1]], corners[s[2]]});
    } else {
      raster.cut_tetrahedron({corners[s[0]], corners[s[1]], corners[s[2]], corners[s[3]]});
    }
  }
}

void save(const std::filesystem::path& file, const Raster& raster, const View& view, const std::string& title) {
  const Canvas::Box box{80, 50, static_cast<double>(view.pixels(view.across())) / oversampling,
                        static_cast<double>(view.pixels(view.up())) / oversampling};
  const Canvas::Box bar{box.left + box.width + 24, box.top, 20, std::max(box.height, 160.0)};
  Canvas canvas(static_cast<int>(bar.left) + 130, static_cast<int>(bar.top + bar.height) + 45);
  const Range values = raster.values();
  canvas.image(box, raster.colours(), view.pixels(view.across()));
  if (values.width() >= 0) canvas.colour_bar(bar, values.lowest, values.highest);
  canvas.text({box.left, box.top / 2}, title, Canvas::Align::left, 18);
  const Range across = view.range(view.across());
  const Range up = view.range(view.up());
  const double below = box.top + box.height + 18;
  canvas.text({box.left, below}, label(across.lowest, across.width()));
  canvas.text({box.left + box.width / 2, below}, {axis_names[view.across()]}, Canvas::Align::centre);
  canvas.text({box.left + box.width, below}, label(across.highest, across.width()), Canvas::Align::right);
  canvas.text({box.left - 8, box.top + 6}, label(up.highest, up.width()), Canvas::Align::right);
  canvas.text({box.left - 8, box.top + box.height / 2}, {axis_names[view.up()]}, Canvas::Align::right);
  canvas.text({box.left - 8, box.top + box.height - 6}, label(up.lowest, up.width()), Canvas::Align::right);
  canvas.save(file);
}

}  // namespace

void plot_field(const std::filesystem::path& file, const Nodes& nodes, const NodalField& field, Cut cut) {
  const View view(nodes.mesh(), cut);
  Raster raster(nodes.comm(), view.pixels(view.across()), view.pixels(view.up()));
  std::size_t count = 0;
  std::vector<int> own;
  nodes.for_each_cell([&](const Cell& cell, const Element& element, std::span<const int> numbers) {
    own.assign(numbers.begin(), numbers.end());
    if (field.copies != nullptr) field.copies->substitute(count++, own);
    draw_cell(nodes, view, cell, element, field.values, own, raster);
  });
  raster.gather();
  const std::string where =
      nodes.mesh().dimension() == 3
          ? fmt::format(" at {} = {}", axis_names[cut.axis], label(cut.value, view.range(view.across()).width()))
          : "";
  const std::string title = fmt::format("{}{}, on {:.0f} cells", field.name, where, nodes.forest().cell_count());
  on_rank_0(nodes.comm(), [&] { save(file, raster, view, title); });
}

}  // namespace hangfem
