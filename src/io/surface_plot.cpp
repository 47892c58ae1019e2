#include "io/surface_plot.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/communication.h"
#include "base/error.h"
#include "fem/dofs/point_values.h"
#include "fem/operator/facets.h"
#include "io/field_plot.h"
#include "io/peak_mark.h"
#include "io/raster.h"
#include "io/subdivision.h"
#include "mesh/measures.h"

namespace hangfem {
namespace {

constexpr double picture_width = 820;
constexpr double picture_height = 700;
constexpr double shown_displacement = 0.1;  // at the most, of the body's size

using Triangle = std::array<Raster::Corner, 3>;

// This rank's part of the deformed surface, in space.
class Surface {
 public:
  Surface(const Nodes& nodes, const NodalField& field, const NodalField* displacement, double magnification,
          double size)
      : nodes_(nodes), field_(field), displacement_(displacement), magnification_(magnification), size_(size) {
    std::size_t count = 0;
    if (nodes.mesh().dimension() == 2)
      nodes.for_each_cell(
          [&](const Cell& cell, const Element& element, auto numbers) { add(cell, element, numbers, count++, {}); });
    const auto add_side = [&](const CellFacet& side) {
      add(side.cell, *side.element, side.numbers, side.cell_number, side.facet);
      return false;  // It needs no rule.
    };
    if (nodes.mesh().dimension() == 3)
      for_each_facet(nodes, nodes.mesh().boundary() | nodes.mesh().seams(), {}, add_side);
  }

  Lists<Triangle> faces;

 private:
  void add(const Cell& cell, const Element& element, std::span<const int> numbers, std::size_t cell_number,
           std::optional<int> facet) {
    const CellMap map = nodes_.mesh().map(cell);
    const Subdivision& parts = subdivision(element, Raster::oversampling * picture_height * map.diameter() / size_);
    with_copies_.assign(numbers.begin(), numbers.end());
    if (field_.copies != nullptr) field_.copies->substitute(cell_number, with_copies_);
    corners_.assign(parts.points.size(), std::nullopt);
    for (int p = 0; p < std::ssize(corners_); ++p) {
      if (facet && table(cell.shape).facets[*facet].distance(parts.points[p]) != 0) continue;
      Vec3 position = map.position(parts.points[p]);
      for (int c = 0; displacement_ != nullptr && c < displacement_->components; ++c)
        position[c] += magnification_ * parts.sample(displacement_->component(c), numbers, p);
      corners_[p] = {position, parts.sample(field_.values, with_copies_, p)};
    }
    for (const std::vector<int>& simplex : parts.simplices) {
      Triangle triangle;
      std::size_t count = 0;
      for (const int p : simplex) {
        if (const std::optional<Raster::Corner>& corner = corners_[p]) triangle.at(count++) = *corner;
      }
      if (count == triangle.size()) faces.add(triangle);
    }
    faces.close();
  }

  const Nodes& nodes_;
  const NodalField& field_;
  const NodalField* displacement_;
  double magnification_;
  double size_;
  std::vector<int> with_copies_;
  std::vector<std::optional<Raster::Corner>> corners_;
};

// Parallel projection, with z upwards unless the eye is on that axis.
struct Camera {
  explicit Camera(const Vec3& from)
      : towards(unit(from)),
        right(unit(cross(along_axis(std::abs(towards[2]) > 0.999 ? 1 : 2), towards))),
        down(cross(right, towards)) {}

  Vec3 operator()(const Vec3& x) const { return scale * Vec3{dot(x, right), dot(x, down), dot(x, towards)} - origin; }

  Vec3 towards;
  Vec3 right;
  Vec3 down;
  double scale = 1;
  Vec3 origin{};
};

// Whether no triangle lies before a point by more than `slack`. Collective.
bool is_seen(MPI_Comm comm, const Surface& surface, const Camera& camera, const Vec3& point, double slack) {
  const Vec3 spot = camera(point);
  const auto hides = [&](const Triangle& triangle) {
    const Frame p{camera(triangle[0].position) - spot, camera(triangle[1].position) - spot,
                  camera(triangle[2].position) - spot};
    Vec3 shares{cross(p[1], p[2])[2], cross(p[2], p[0])[2], cross(p[0], p[1])[2]};
    shares = 1 / (shares[0] + shares[1] + shares[2]) * shares;
    return std::ranges::all_of(shares, [](double share) { return share > -1e-9 && share < 2; }) &&
           (p * shares)[2] > slack;
  };
  return on_all_ranks(comm, std::ranges::none_of(surface.faces.items(), hides));
}

// Scales the camera so that the surface fills that share of the picture, and draws it there.
Raster drawn(MPI_Comm comm, const Surface& surface, Camera& camera, double share, bool is_shaded) {
  std::array<Range, 2> box;
  for (const Triangle& triangle : surface.faces.items()) {
    for (int k = 0; k < 6; ++k) box[k % 2].add(camera(triangle[k / 2].position)[k % 2]);
  }
  for (Range& range : box) range = {-global_max(comm, -range.lowest), global_max(comm, range.highest)};
  camera.scale =
      share * Raster::oversampling * std::min(picture_width / box[0].width(), picture_height / box[1].width());
  camera.origin = camera.scale * Vec3{box[0].lowest, box[1].lowest, 0};
  const auto pixels = [&](int a) { return std::max(1, static_cast<int>(std::lround(camera.scale * box[a].width()))); };
  Raster raster(comm, pixels(0), pixels(1));
  const Vec3 lamp = unit({-0.35, -0.55, 0.75});
  for (int face = 0; face < surface.faces.size(); ++face) {
    double area = 0;
    for (const auto& [a, b, c] : surface.faces[face])
      area += norm(cross(b.position - a.position, c.position - a.position));
    raster.begin_cell(0.7 * camera.scale * std::sqrt(area));
    for (Triangle triangle : surface.faces[face]) {
      for (Raster::Corner& corner : triangle) corner.position = camera(corner.position);
      const Vec3 normal =
          unit(cross(triangle[1].position - triangle[0].position, triangle[2].position - triangle[0].position));
      const double facing = std::max(std::copysign(1.0, normal[2]) * dot(normal, lamp), 0.0);
      raster.triangle(triangle, is_shaded ? 0.6 + 0.39 * facing : 1);
    }
  }
  raster.gather();
  return raster;
}

// Of the views from the corners of a box that show the peak, the one that shows the most of the values near it.
Vec3 best_view(MPI_Comm comm, const Surface& surface, const Peak& peak, const Vec3& spot, double slack) {
  constexpr double thumbnail = 0.15;
  Vec3 best{};
  std::pair<bool, double> highest{false, -1};
  for (unsigned k = 0; k < 8; ++k) {
    const Vec3 from{(k & 1U) != 0 ? -0.8 : 0.8, (k & 2U) != 0 ? 1.0 : -1.0, (k & 4U) != 0 ? -0.75 : 0.75};
    Camera camera(from);
    const bool shows_peak = is_seen(comm, surface, camera, spot, slack);
    const Raster raster = drawn(comm, surface, camera, thumbnail, false);
    double area = 0;
    for (int row = 0; row < raster.rows() && rank_in(comm) == 0; ++row) {
      for (int column = 0; column < raster.columns(); ++column) {
        const double distance = std::abs(raster.value_at(column, row) - peak.extreme.value) / peak.range.width();
        if (distance < 1) area += std::pow(1 - distance, 3) / (camera.scale * camera.scale);
      }
    }
    // People expect to look from above.
    const std::pair merit(shows_peak, global_sum(comm, area) * (from[2] > 0 ? 1 : 0.7));
    if (merit <= std::pair(highest.first, 1.05 * highest.second)) continue;
    highest = merit;
    best = from;
  }
  return best;
}

void draw_axes(Canvas& canvas, const Camera& camera, Canvas::Spot origin) {
  for (int a = 0; a < 3; ++a) {
    const auto at = [&](double length) {
      return Canvas::Spot{origin.x + length * camera.right[a], origin.y + length * camera.down[a]};
    };
    if (std::abs(camera.towards[a]) > 0.999) continue;
    canvas.line(std::array{origin, at(30)}, {0.1, 0.1, 0.1}, 1.5);
    canvas.text(at(30 + 10 / std::hypot(camera.right[a], camera.down[a])), {axis_names[a]}, Canvas::Align::centre);
  }
}

// 1, 2 or 5 times a power of ten.
double round_down(double value) {
  const double power = std::pow(10, std::floor(std::log10(value)));
  return power * (value >= 5 * power ? 5 : value >= 2 * power ? 2 : 1);
}

}  // namespace

void plot_surface(const std::filesystem::path& file, const Nodes& nodes, const NodalField& field,
                  const NodalField* displacement, const SurfaceView& view) {
  const CoarseMesh& mesh = nodes.mesh();
  const double size = diagonal(bounding_box(mesh));
  const double largest = displacement != nullptr ? extremes(nodes, *displacement)[1].value : 0;
  const double magnification =
      largest > 0 ? view.magnification.value_or(round_down(shown_displacement * size / largest)) : 0;
  const Surface surface(nodes, field, displacement, magnification, size);

  const Peak peak(nodes, field);
  Vec3 moved = peak.position;
  for (int c = 0; displacement != nullptr && c < displacement->components; ++c)
    moved[c] += magnification * value_at(nodes, displacement->component(c), peak.extreme.place);
  const double slack = 2e-3 * size;
  const Vec3 normal = mesh.map(mesh.root(0)).jacobian(inner_xi(mesh.root(0).shape))[2];
  const bool is_flat = mesh.dimension() == 2 && !mesh.is_surface();
  Camera camera(is_flat     ? std::copysign(1.0, normal[2]) * normal
                : view.from ? *view.from
                            : best_view(nodes.comm(), surface, peak, moved, slack));
  const bool is_visible = is_seen(nodes.comm(), surface, camera, moved, slack);
  const Raster raster = drawn(nodes.comm(), surface, camera, 1, !is_flat);

  on_rank_0(nodes.comm(), [&] {
    const Canvas::Box frame{100, 80, static_cast<double>(raster.columns()) / Raster::oversampling,
                            static_cast<double>(raster.rows()) / Raster::oversampling};
    const Canvas::Box bar{frame.left + frame.width + 30, frame.top, 20, std::clamp(frame.height, 160.0, 500.0)};
    const double bottom = frame.top + std::max(frame.height, bar.height);
    Canvas canvas(std::max(static_cast<int>(bar.left) + 130, 700), static_cast<int>(bottom) + 40);
    canvas.image(frame, raster.colours(peak.range), raster.columns());
    canvas.colour_bar(bar, peak.range.lowest, peak.range.highest);
    const std::string deformed = magnification > 0 ? fmt::format(", deformed {:g} times", magnification) : "";
    canvas.text({frame.left, 22},
                fmt::format("{}, on {:.0f} cells{}", field.name, nodes.forest().cell_count(), deformed),
                Canvas::Align::left, 18);
    canvas.text({frame.left, 46}, peak.caption() + (is_visible ? "" : ", hidden from here"));
    const Vec3 spot = 1.0 / Raster::oversampling * camera(moved);
    mark_peak(canvas, {frame.left + spot[0], frame.top + spot[1]}, is_visible);
    draw_axes(canvas, camera, {48, bottom - 10});
    canvas.save(file);
  });
}

}  // namespace hangfem
