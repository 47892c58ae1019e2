#include "app/convergence_plot.h"

#include <fmt/core.h>

#include "base/range.h"
#include "io/canvas.h"

namespace hangfem {
namespace {

constexpr int panel_width = 560;
constexpr int panel_height = 460;

// y is the decimal logarithm of a value.
struct Curve {
  std::string name;
  std::vector<Canvas::Spot> points;

  void add(double x, const Report& value) {
    if (value.is_number() && value > 0 && std::isfinite(value.get<double>()))
      points.push_back({x, std::log10(value.get<double>())});
  }
};

struct Axis {
  Range range;
  int step = 1;

  // Widens the range to whole steps, of which there are at most eight.
  void round() {
    if (range.width() < 0) range = {0, 1};
    for (int k = 0; range.width() > 8.0 * step; ++k) step = k % 3 == 1 ? step * 5 / 2 : step * 2;
    range = {step * std::floor(range.lowest / step), step * std::floor(range.highest / step + 1)};
  }
  [[nodiscard]] double share(double value) const { return (value - range.lowest) / range.width(); }
};

void draw_panel(Canvas& canvas, int panel, const std::vector<Curve>& curves, const std::string& across, bool powers) {
  constexpr Colour grid{0.88, 0.88, 0.88};
  const Canvas::Box box{panel * panel_width + 70.0, 45, panel_width - 100.0, panel_height - 110.0};
  Axis x;
  Axis y;
  for (const Curve& curve : curves) {
    for (const Canvas::Spot& point : curve.points) {
      x.range.add(point.x);
      y.range.add(point.y);
    }
  }
  x.round();
  y.round();
  const auto spot = [&](double at_x, double at_y) -> Canvas::Spot {
    return {box.left + x.share(at_x) * box.width, box.top + (1 - y.share(at_y)) * box.height};
  };
  for (auto mark = static_cast<int>(x.range.lowest); mark <= x.range.highest; mark += x.step) {
    const Canvas::Spot foot = spot(mark, y.range.lowest);
    canvas.line(std::array{foot, spot(mark, y.range.highest)}, grid);
    canvas.text({foot.x, foot.y + 16}, fmt::format("{}{}", powers ? "1e" : "", mark), Canvas::Align::centre);
  }
  for (auto mark = static_cast<int>(y.range.lowest); mark <= y.range.highest; mark += y.step) {
    const Canvas::Spot foot = spot(x.range.lowest, mark);
    canvas.line(std::array{foot, spot(x.range.highest, mark)}, grid);
    canvas.text({foot.x - 8, foot.y}, fmt::format("1e{}", mark), Canvas::Align::right);
  }
  canvas.frame(box);
  canvas.text({box.left + box.width / 2, box.top + box.height + 42}, across, Canvas::Align::centre);
  for (int c = 0; c < std::ssize(curves); ++c) {
    const Colour colour = colour_map(0.1 + 0.35 * c);
    std::vector<Canvas::Spot> spots;
    for (const Canvas::Spot& point : curves[c].points) spots.push_back(spot(point.x, point.y));
    canvas.line(spots, colour, 2);
    for (const Canvas::Spot& each : spots) canvas.dot(each, 3, colour);
    canvas.dot({box.left + 5 + 150.0 * c, box.top / 2}, 5, colour);
    canvas.text({box.left + 16 + 150.0 * c, box.top / 2}, curves[c].name);
  }
}

}  // namespace

void plot_convergence(const std::filesystem::path& file, const Report& report) {
  const bool adaptive = report.contains("adaptation");
  Canvas canvas(panel_width * (adaptive ? 2 : 1), panel_height);
  Curve residuals{"residual", {}};
  double iteration = 0;
  for (const Report& residual : report.at("residuals")) residuals.add(iteration++, residual);
  draw_panel(canvas, 0, {residuals}, "iteration", false);
  if (adaptive) {
    std::vector<Curve> curves;
    for (const char* key : {"estimate", "error_h1", "error_l2"}) {
      if (!report["adaptation"].front().contains(key)) continue;
      curves.push_back({key, {}});
      for (const Report& step : report["adaptation"])
        curves.back().add(std::log10(step["dofs"].get<double>()), step[key]);
    }
    draw_panel(canvas, 1, curves, "unknowns", true);
  }
  canvas.save(file);
}

}  // namespace hangfem
