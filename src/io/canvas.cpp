#include "io/canvas.h"

#include <cairo.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "io/output_file.h"

namespace hangfem {
namespace {

using Surface = std::unique_ptr<cairo_surface_t, decltype(&cairo_surface_destroy)>;
using Pen = std::unique_ptr<cairo_t, decltype(&cairo_destroy)>;

constexpr Colour ink{0.1, 0.1, 0.1};

std::uint32_t packed(Colour colour) {
  const auto byte = [](double part) { return static_cast<std::uint32_t>(std::lround(255 * part)); };
  return byte(colour.red) << 16U | byte(colour.green) << 8U | byte(colour.blue);
}

}  // namespace

Colour colour_map(double share) {
  // Samples of viridis, by van der Walt and Smith.
  constexpr std::array<Colour, 6> stops{{{0.267, 0.005, 0.329},
                                         {0.254, 0.265, 0.530},
                                         {0.164, 0.471, 0.558},
                                         {0.135, 0.659, 0.518},
                                         {0.478, 0.821, 0.318},
                                         {0.993, 0.906, 0.144}}};
  const double position = (share > 0 ? std::min(share, 1.0) : 0) * (stops.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(position), stops.size() - 2);
  const auto mix = [&](double Colour::*part) {
    return std::lerp(stops[below].*part, stops[below + 1].*part, position - static_cast<double>(below));
  };
  return {mix(&Colour::red), mix(&Colour::green), mix(&Colour::blue)};
}

struct Canvas::Cairo {
  Surface surface;
  Pen pen;

  [[nodiscard]] cairo_t* pen_in(Colour colour) const {
    cairo_set_source_rgb(pen.get(), colour.red, colour.green, colour.blue);
    return pen.get();
  }
};

std::string label(double value, double width) {
  if (std::abs(value) <= 1e-9 * width) return "0";
  // A narrower range is a constant with noise.
  const bool is_constant = !(width > 1e-9 * std::abs(value));
  const double more = is_constant ? 0 : std::max(0.0, std::floor(std::log10(std::abs(value) / width)));
  return fmt::format("{:.{}g}", value, 4 + static_cast<int>(more));
}

Canvas::Canvas(int width, int height) {
  Surface surface(cairo_image_surface_create(CAIRO_FORMAT_RGB24, width, height), cairo_surface_destroy);
  Pen pen(cairo_create(surface.get()), cairo_destroy);
  cairo_ = std::make_shared<Cairo>(Cairo{std::move(surface), std::move(pen)});
  cairo_paint(cairo_->pen_in({1, 1, 1}));
}

void Canvas::frame(const Box& box) {
  cairo_t* pen = cairo_->pen_in(ink);
  cairo_set_line_width(pen, 1);
  cairo_rectangle(pen, box.left - 0.5, box.top - 0.5, box.width + 1, box.height + 1);
  cairo_stroke(pen);
}

void Canvas::line(std::span<const Spot> spots, Colour colour, double thickness) {
  cairo_t* pen = cairo_->pen_in(colour);
  cairo_set_line_width(pen, thickness);
  for (const auto& [x, y] : spots) cairo_line_to(pen, x, y);
  cairo_stroke(pen);
}

void Canvas::dot(Spot centre, double radius, Colour colour) {
  cairo_t* pen = cairo_->pen_in(colour);
  cairo_arc(pen, centre.x, centre.y, radius, 0, 2 * std::numbers::pi);
  cairo_fill(pen);
}

void Canvas::text(Spot spot, const std::string& text, Align align, double size) {
  cairo_t* pen = cairo_->pen_in(ink);
  cairo_set_font_size(pen, size);
  cairo_text_extents_t extents{};
  cairo_text_extents(pen, text.c_str(), &extents);
  cairo_move_to(pen, spot.x - static_cast<int>(align) * extents.x_advance / 2, spot.y + 0.35 * size);
  cairo_show_text(pen, text.c_str());
  cairo_new_path(pen);
}

void Canvas::image(const Box& box, std::span<const Colour> pixels, int columns) {
  std::vector<std::uint32_t> words(pixels.size());
  std::transform(pixels.begin(), pixels.end(), words.begin(), packed);
  const int rows = static_cast<int>(pixels.size()) / columns;
  const Surface source(cairo_image_surface_create_for_data(reinterpret_cast<unsigned char*>(words.data()),
                                                           CAIRO_FORMAT_RGB24, columns, rows, 4 * columns),
                       cairo_surface_destroy);
  cairo_t* pen = cairo_->pen.get();
  cairo_save(pen);
  cairo_translate(pen, box.left, box.top);
  cairo_scale(pen, box.width / columns, box.height / rows);
  cairo_set_source_surface(pen, source.get(), 0, 0);
  cairo_pattern_set_extend(cairo_get_source(pen), CAIRO_EXTEND_PAD);
  cairo_rectangle(pen, 0, 0, columns, rows);
  cairo_fill(pen);
  cairo_restore(pen);
}

void Canvas::colour_bar(const Box& box, double lowest, double highest) {
  constexpr int shades = 256;
  constexpr int intervals = 4;
  std::vector<Colour> column(shades);
  for (int row = 0; row < shades; ++row) column[row] = colour_map(1 - row / (shades - 1.0));
  image(box, column, 1);
  frame(box);
  for (int mark = 0; mark <= intervals; ++mark) {
    const double share = static_cast<double>(mark) / intervals;
    text({box.left + box.width + 8, box.top + (1 - share) * box.height},
         label(std::lerp(lowest, highest, share), highest - lowest));
  }
}

void Canvas::save(const std::filesystem::path& file) const {
  const auto append = [](void* stream, const unsigned char* bytes, unsigned count) {
    static_cast<std::ostream*>(stream)->write(reinterpret_cast<const char*>(bytes), count);
    return CAIRO_STATUS_SUCCESS;
  };
  write_file(file, [&](std::ostream& out) {
    if (cairo_surface_write_to_png_stream(cairo_->surface.get(), append, &out) != CAIRO_STATUS_SUCCESS) {
      out.setstate(std::ios::failbit);
    }
  });
}

}  // namespace hangfem
