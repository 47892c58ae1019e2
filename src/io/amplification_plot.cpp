#include "io/amplification_plot.h"

#include <algorithm>
#include <numbers>

#include "io/canvas.h"

namespace hangfem {
namespace {

constexpr double pi = std::numbers::pi;
constexpr double side = 400;
constexpr double panel_width = 570;

// [θ2 from the top][θ1][θ3], from −π to π
std::vector<Vec3> frequencies(const lfa::Sampling& sampling, int dimension) {
  const auto angle = [&](int m) { return 2 * pi * m / sampling.count - pi + sampling.offset; };
  std::vector<Vec3> result;
  for (int row = sampling.count; row >= 0; --row) {
    for (int column = 0; column <= sampling.count; ++column) {
      if (dimension == 2) result.push_back({angle(column), angle(row), 0});
      for (int m = 0; m < sampling.count && dimension == 3; ++m) {
        result.push_back({angle(column), angle(row), angle(m)});
      }
    }
  }
  return result;
}

void draw_panel(Canvas& canvas, double left, const std::string& title, const std::vector<double>& values, int columns) {
  const Canvas::Box box{left + 65, 50, side, side};
  std::vector<double> shown(static_cast<std::size_t>(columns) * columns, std::nan(""));
  for (std::size_t i = 0; i < values.size(); ++i) {
    double& pixel = shown[i / (values.size() / shown.size())];
    pixel = std::fmax(pixel, values[i]);
  }
  double highest = 1e-12;
  for (const double value : shown) highest = std::fmax(highest, value);
  std::vector<Colour> pixels(shown.size());
  std::transform(shown.begin(), shown.end(), pixels.begin(), [&](double value) {
    return std::isnan(value) ? Colour{1, 1, 1} : colour_map(value / highest);
  });
  canvas.image(box, pixels, columns);
  canvas.frame(box);
  canvas.colour_bar({box.left + side + 15, box.top, 18, side}, 0, highest);
  canvas.text({box.left + side / 2, 25}, title, Canvas::Align::centre, 17);

  // The samples are at the centres of the pixels.
  const auto position = [&](int quarter) { return side * (0.5 + quarter * (columns - 1) / 4.0) / columns; };
  canvas.frame({box.left + position(1), box.top + position(1), position(3) - position(1), position(3) - position(1)});
  constexpr std::array ticks{"−π", "−π/2", "0", "π/2", "π"};
  for (int quarter = 0; quarter <= 4; ++quarter) {
    canvas.text({box.left + position(quarter), box.top + side + 15}, ticks[quarter], Canvas::Align::centre);
    canvas.text({box.left - 8, box.top + side - position(quarter)}, ticks[quarter], Canvas::Align::right);
  }
  canvas.text({box.left + side / 2, box.top + side + 38}, "θ1", Canvas::Align::centre);
  canvas.text({box.left - 35, box.top + side / 2}, "θ2", Canvas::Align::right);
}

}  // namespace

void plot_amplification(const std::filesystem::path& file, const lfa::Method& method, const lfa::Sweeps& sweeps,
                        const lfa::Sampling& sampling) {
  const int dimension = method.fine.dimension;
  const lfa::Sampling drawn{std::min(sampling.count, dimension == 2 ? 256 : 32), sampling.offset};
  const std::vector<Vec3> points = frequencies(drawn, dimension);
  const std::string over = dimension == 3 ? ", greatest over θ3" : "";
  Canvas canvas(2 * static_cast<int>(panel_width), 510);
  draw_panel(canvas, 0, "Amplification by a sweep" + over,
             lfa::amplification(method, sweeps, lfa::Measure::smoothing, points), drawn.count + 1);
  draw_panel(canvas, panel_width, "Two-grid factor" + over,
             lfa::amplification(method, sweeps, lfa::Measure::two_grid, points), drawn.count + 1);
  canvas.save(file);
}

}  // namespace hangfem
