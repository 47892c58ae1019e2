#include "io/streamline_plot.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

namespace hangfem {
namespace {

// In pixels of the rasters.
constexpr double step = 2;
constexpr int gap = 11;  // A line ends in a square of this size that has another.
constexpr std::size_t shortest = 30;
constexpr std::size_t between_arrows = 220;

// After Jobard and Lefer (1997), with squares in the place of distances.
class Tracer {
 public:
  Tracer(const Raster& across, const Raster& up)
      : across_(across), up_(up), squares_(static_cast<std::size_t>(columns_) * rows_) {}

  std::vector<std::vector<Vec3>> lines() && {
    std::vector<std::vector<Vec3>> all;
    for (const int stride : {16, 4, 1}) {  // Distant seeds first give longer lines.
      for (int k = 0; k < columns_ * rows_; ++k) {
        const int column = k % columns_;
        const int row = k / columns_;
        if (column % stride != stride / 2 || row % stride != stride / 2 || !has_room(column, row)) continue;
        std::vector<Vec3> line = through({(column + 0.5) * gap, (row + 0.5) * gap, 0});
        if (line.size() >= shortest) all.push_back(std::move(line));
      }
    }
    return all;
  }

 private:
  struct Square {
    int line = 0;
    int point = 0;  // its place along that line, from the seed
  };

  [[nodiscard]] bool has_room(int column, int row) const {
    constexpr int reach = 2;
    for (int r = std::max(row - reach, 0); r <= std::min(row + reach, rows_ - 1); ++r) {
      for (int c = std::max(column - reach, 0); c <= std::min(column + reach, columns_ - 1); ++c) {
        if (squares_[r * columns_ + c].line != 0) return false;
      }
    }
    return true;
  }

  Square& square_at(const Vec3& point) {
    return squares_[static_cast<int>(point[1]) / gap * columns_ + static_cast<int>(point[0]) / gap];
  }

  [[nodiscard]] std::optional<Vec3> direction(const Vec3& point) const {
    const Vec3 velocity{across_.value_at(point[0], point[1]), -up_.value_at(point[0], point[1]), 0};
    return norm(velocity) > at_rest_ ? std::optional(unit(velocity)) : std::nullopt;
  }

  // Returns whether the line has met itself.
  bool follow(Vec3 point, int sign, std::vector<Vec3>& line) {
    for (int count = 0;; count += sign) {
      const std::optional<Vec3> first = direction(point);
      const std::optional<Vec3> middle = first ? direction(point + sign * step / 2 * *first) : std::nullopt;
      if (!first || !middle || dot(*first, *middle) < 0) return false;
      Square& square = square_at(point);
      if (square.line != 0 && square.line != number_) return false;
      line.push_back(point);
      if (square.line == number_ && std::abs(square.point - count) > 2 * gap) return true;
      if (square.line == 0) square = {number_, count};
      point += sign * step * *middle;
    }
  }

  std::vector<Vec3> through(const Vec3& seed) {
    ++number_;
    std::vector<Vec3> line;
    if (follow(seed, -1, line) && norm(line.back() - seed) < 2 * gap) line.push_back(seed);
    const bool is_closed = line.size() > 1 && line.back() == seed;
    std::ranges::reverse(line);
    if (!is_closed) follow(seed, 1, line);
    for (std::size_t k = 0; k < line.size() && line.size() < shortest; ++k) square_at(line[k]) = {};
    return line;
  }

  const Raster& across_;
  const Raster& up_;
  int columns_ = across_.columns() / gap + 1;
  int rows_ = across_.rows() / gap + 1;
  double at_rest_ =
      1e-7 * std::max({across_.values().highest, -across_.values().lowest, up_.values().highest, -up_.values().lowest});
  std::vector<Square> squares_;
  int number_ = 0;
};

}  // namespace

void draw_streamlines(Canvas& canvas, const Canvas::Box& box, const Raster& across, const Raster& up) {
  const auto draw = [&](const std::vector<Vec3>& points) {
    std::vector<Canvas::Spot> spots;
    spots.reserve(points.size());
    for (const Vec3& point : points)
      spots.push_back({box.left + point[0] / Raster::oversampling, box.top + point[1] / Raster::oversampling});
    canvas.line(spots, {1, 1, 1}, 1);
  };
  for (const std::vector<Vec3>& line : Tracer(across, up).lines()) {
    draw(line);
    for (std::size_t k = std::min(line.size(), between_arrows) / 2; k + 1 < line.size(); k += between_arrows) {
      const Vec3 back = 10 * unit(line[k - 1] - line[k + 1]);
      const Vec3 aside{-back[1] / 2, back[0] / 2, 0};
      draw({line[k] + back + aside, line[k], line[k] + back - aside});
    }
  }
}

}  // namespace hangfem
