#include "io/field_plot.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <numeric>

#include "base/communication.h"
#include "base/error.h"
#include "base/range.h"
#include "io/canvas.h"
#include "io/peak_mark.h"
#include "io/raster.h"
#include "io/streamline_plot.h"
#include "io/subdivision.h"
#include "mesh/measures.h"

namespace hangfem {
namespace {

constexpr int longer_side = 760;
constexpr int oversampling = Raster::oversampling;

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
  const Subdivision& parts = subdivision(element, reach);
  std::vector<Raster::Corner> corners(parts.points.size());
  for (int p = 0; p < std::ssize(corners); ++p)
    corners[p] = {view(map.position(parts.points[p])), parts.sample(u, numbers, p)};
  raster.begin_cell(reach);
  for (const std::vector<int>& s : parts.simplices) {
    if (s.size() == 3) {
      raster.triangle({corners[s[0]], corners[s[1]], corners[s[2]]});
    } else {
      raster.cut_tetrahedron({corners[s[0]], corners[s[1]], corners[s[2]], corners[s[3]]});
    }
  }
}

Raster drawn(const Nodes& nodes, const View& view, std::span<const double> values, const NodeCopies* copies) {
  Raster raster(nodes.comm(), view.pixels(view.across()), view.pixels(view.up()));
  std::size_t count = 0;
  std::vector<int> own;
  nodes.for_each_cell([&](const Cell& cell, const Element& element, std::span<const int> numbers) {
    own.assign(numbers.begin(), numbers.end());
    if (copies != nullptr) copies->substitute(count++, own);
    draw_cell(nodes, view, cell, element, values, own, raster);
  });
  raster.gather();
  return raster;
}

void label_axes(Canvas& canvas, const Canvas::Box& box, const View& view) {
  const Range across = view.range(view.across());
  const Range up = view.range(view.up());
  const double below = box.top + box.height + 18;
  canvas.text({box.left, below}, label(across.lowest, across.width()));
  canvas.text({box.left + box.width / 2, below}, {axis_names[view.across()]}, Canvas::Align::centre);
  canvas.text({box.left + box.width, below}, label(across.highest, across.width()), Canvas::Align::right);
  canvas.text({box.left - 8, box.top + 6}, label(up.highest, up.width()), Canvas::Align::right);
  canvas.text({box.left - 8, box.top + box.height / 2}, {axis_names[view.up()]}, Canvas::Align::right);
  canvas.text({box.left - 8, box.top + box.height - 6}, label(up.lowest, up.width()), Canvas::Align::right);
}

}  // namespace

void plot_field(const std::filesystem::path& file, const Nodes& nodes, const NodalField& field, Cut cut,
                const NodalField* velocity) {
  const View view(nodes.mesh(), cut);
  const Raster raster = drawn(nodes, view, field.values, field.copies);
  std::vector<Raster> flow;
  for (const int axis : {view.across(), view.up()}) {
    if (velocity != nullptr) flow.push_back(drawn(nodes, view, velocity->component(axis), nullptr));
  }
  const Peak peak(nodes, field);
  const Vec3 spot = view(peak.position);
  const bool is_solid = nodes.mesh().dimension() == 3;
  const bool has_peak = !is_solid || std::abs(spot[2]) < 1;
  const std::string where =
      is_solid ? fmt::format(" at {} = {}", axis_names[cut.axis], label(cut.value, view.range(view.across()).width()))
               : "";

  on_rank_0(nodes.comm(), [&] {
    const Canvas::Box box{80, 70, static_cast<double>(raster.columns()) / oversampling,
                          static_cast<double>(raster.rows()) / oversampling};
    const Canvas::Box bar{box.left + box.width + 24, box.top, 20, std::max(box.height, 160.0)};
    Canvas canvas(std::max(static_cast<int>(bar.left) + 130, 700), static_cast<int>(bar.top + bar.height) + 45);
    Range values = raster.values();  // Between the nodes it may overshoot.
    values = {std::max(values.lowest, peak.range.lowest),
              has_peak ? peak.range.highest : std::min(values.highest, peak.range.highest)};
    canvas.image(box, raster.colours(values, flow.empty() ? 1 : 0.3), raster.columns());
    if (!flow.empty()) draw_streamlines(canvas, box, flow[0], flow[1]);
    if (values.width() >= 0) canvas.colour_bar(bar, values.lowest, values.highest);
    canvas.text({box.left, 22}, fmt::format("{}{}, on {:.0f} cells", field.name, where, nodes.forest().cell_count()),
                Canvas::Align::left, 18);
    canvas.text({box.left, 46}, peak.caption() + (has_peak ? "" : ", not on this cut; try -plot_view"));
    if (has_peak) mark_peak(canvas, {box.left + spot[0] / oversampling, box.top + spot[1] / oversampling}, true);
    label_axes(canvas, box, view);
    canvas.save(file);
  });
}

}  // namespace hangfem
