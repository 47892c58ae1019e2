#include "io/peak_mark.h"

#include <fmt/core.h>

#include <cmath>
#include <numbers>
#include <vector>

namespace hangfem {

Peak::Peak(const Nodes& nodes, const NodalField& field) {
  const auto [least, greatest] = extremes(nodes, field);
  range = {least.value, greatest.value};
  extreme = -least.value > (1 + 1e-6) * greatest.value ? least : greatest;
  position = nodes.mesh().position(extreme.place);
}

std::string Peak::caption() const {
  const auto coordinate = [&](int a) { return label(position[a], 1e3 * norm(position)); };
  return fmt::format("peak {} at ({}, {}, {})", label(extreme.value, range.width()), coordinate(0), coordinate(1),
                     coordinate(2));
}

void mark_peak(Canvas& canvas, Canvas::Spot spot, bool is_visible) {
  constexpr Colour red{0.9, 0.1, 0.1};
  constexpr int corners = 32;
  std::vector<Canvas::Spot> ring;
  for (int k = 0; k <= corners; ++k) {
    const double angle = 2 * std::numbers::pi * k / corners;
    ring.push_back({spot.x + 9 * std::cos(angle), spot.y + 9 * std::sin(angle)});
  }
  canvas.line(ring, {1, 1, 1}, 4);
  canvas.line(ring, red, 2);
  if (is_visible) canvas.dot(spot, 2, red);
}

}  // namespace hangfem
