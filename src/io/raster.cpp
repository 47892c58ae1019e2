#include "io/raster.h"

#include <algorithm>
#include <cmath>

#include "base/communication.h"

namespace hangfem {
namespace {

constexpr double nothing = -std::numeric_limits<double>::infinity();
constexpr double ink = 0.9;  // a grey that shows on all of the colour map

}  // namespace

Raster::Raster(MPI_Comm comm, int columns, int rows)
    : comm_(comm),
      columns_(columns),
      rows_(rows),
      cell_(rank_in(comm)),
      values_(static_cast<std::size_t>(columns) * rows, nothing),
      cells_(values_),
      depths_(values_),
      lights_(values_) {}

void Raster::begin_cell(double size) {
  cell_ = std::floor(cell_) + rank_count(comm_) + std::clamp(size / 24, 0.0, 0.6);
}

void Raster::triangle(const std::array<Corner, 3>& corners, double light) {
  std::array<Range, 2> box;
  for (const Corner& corner : corners) {
    for (int a = 0; a < 2; ++a) box[a].add(corner.position[a]);
    if (std::isfinite(corner.value)) range_.add(corner.value);
  }
  const auto first = [&](int a) { return std::max(0, static_cast<int>(std::ceil(box[a].lowest - 0.5001))); };
  const auto end = [&](int a, int size) { return std::min(size, static_cast<int>(box[a].highest + 0.5001)); };
  for (int row = first(1); row < end(1, rows_); ++row) {
    for (int column = first(0); column < end(0, columns_); ++column) {
      const Vec3 pixel{column + 0.5, row + 0.5, 0};
      Vec3 shares{};
      for (int c = 0; c < 3; ++c) {
        shares[c] = cross(corners[(c + 1) % 3].position - pixel, corners[(c + 2) % 3].position - pixel)[2];
      }
      shares = 1 / (shares[0] + shares[1] + shares[2]) * shares;
      if (!std::all_of(shares.begin(), shares.end(), [](double share) { return share > -1e-9 && share < 2; })) continue;
      const int p = row * columns_ + column;
      const double depth = dot(shares, {corners[0].position[2], corners[1].position[2], corners[2].position[2]});
      if (depth < depths_[p]) continue;
      values_[p] = dot(shares, {corners[0].value, corners[1].value, corners[2].value});
      cells_[p] = cell_;
      depths_[p] = depth;
      lights_[p] = light;
    }
  }
}

void Raster::cut_tetrahedron(std::array<Corner, 4> corners) {
  const auto in_front =
      std::partition(corners.begin(), corners.end(), [](const Corner& c) { return c.position[2] < 0; });
  std::vector<Corner> section;
  for (const Corner& a : std::span(corners.begin(), in_front)) {
    for (const Corner& b : std::span(in_front, corners.end())) {
      const double share = a.position[2] / (a.position[2] - b.position[2]);
      section.push_back({a.position + share * (b.position - a.position), std::lerp(a.value, b.value, share)});
    }
  }
  for (std::size_t c = 2; c < section.size(); ++c) triangle({section[c - 2], section[c - 1], section[c]});
}

void Raster::gather() {
  range_ = {-global_max(comm_, -range_.lowest), global_max(comm_, range_.highest)};
  const std::vector<double> own = depths_;
  MPI_Allreduce(MPI_IN_PLACE, depths_.data(), static_cast<int>(depths_.size()), MPI_DOUBLE, MPI_MAX, comm_);
  for (std::vector<double>* pixels : {&values_, &cells_, &lights_}) {
    for (std::size_t p = 0; p < own.size(); ++p) {
      if (own[p] < depths_[p]) (*pixels)[p] = nothing;
    }
    MPI_Reduce(rank_in(comm_) == 0 ? MPI_IN_PLACE : pixels->data(), pixels->data(), static_cast<int>(pixels->size()),
               MPI_DOUBLE, MPI_MAX, 0, comm_);
  }
}

double Raster::value_at(double column, double row) const {
  const double x = std::floor(column - 0.5);
  const double y = std::floor(row - 0.5);
  if (!(x >= 0 && y >= 0 && x + 1 < columns_ && y + 1 < rows_)) return NAN;
  const double* first = &values_[static_cast<std::size_t>(y * columns_ + x)];
  const auto along = [&](const double* pair) { return pair[0] + (column - 0.5 - x) * (pair[1] - pair[0]); };
  const double value = along(first) + (row - 0.5 - y) * (along(first + columns_) - along(first));
  return std::isfinite(value) ? value : NAN;
}

std::vector<Colour> Raster::colours(Range range, double strength) const {
  constexpr double least_step = 12;  // in depth, in pixels
  const bool is_flat = range.width() <= 1e-9 * std::abs(range.highest);
  const std::size_t width = columns_;
  std::vector<Colour> pixels(values_.size(), {1, 1, 1});
  for (std::size_t p = 0; p < pixels.size(); ++p) {
    if (cells_[p] == nothing) continue;
    const double share = is_flat ? 0.5 : (values_[p] - range.lowest) / range.width();
    const bool on_line =
        (p % width > 0 && cells_[p - 1] != cells_[p]) || (p >= width && cells_[p - width] != cells_[p]);
    const double line = on_line ? strength * (cells_[p] - std::floor(cells_[p])) : 0;
    const auto steps = [&](std::size_t by) {
      const double bend = p >= by && p + by < pixels.size() ? depths_[p - by] + depths_[p + by] - 2 * depths_[p] : 0;
      return std::isfinite(bend) && std::abs(bend) > least_step;
    };
    const double light = steps(1) || steps(width) ? 0.1 : lights_[p];
    const auto [red, green, blue] = colour_map(share);
    // A lit surface gains a little white, or the dark end of the colours would show no shape.
    const double sheen = lights_[p] < 1 ? 0.14 * light * light : 0;
    const auto mix = [&](double part) { return light * std::lerp(std::lerp(part, 1.0, sheen), ink, line); };
    pixels[p] = {mix(red), mix(green), mix(blue)};
  }
  return pixels;
}

}  // namespace hangfem
