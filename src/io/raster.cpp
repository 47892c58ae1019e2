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
      cells_(values_) {}

void Raster::begin_cell(double size) {
  cell_ = std::floor(cell_) + rank_count(comm_) + std::clamp(size / 24, 0.0, 0.6);
}

void Raster::triangle(const std::array<Corner, 3>& corners) {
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
      values_[row * columns_ + column] = dot(shares, {corners[0].value, corners[1].value, corners[2].value});
      cells_[row * columns_ + column] = cell_;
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
  for (std::vector<double>* pixels : {&values_, &cells_}) {
    MPI_Reduce(rank_in(comm_) == 0 ? MPI_IN_PLACE : pixels->data(), pixels->data(), static_cast<int>(pixels->size()),
               MPI_DOUBLE, MPI_MAX, 0, comm_);
  }
}

std::vector<Colour> Raster::colours() const {
  const bool is_flat = range_.width() <= 1e-9 * std::abs(range_.highest);
  std::vector<Colour> pixels(values_.size(), {1, 1, 1});
  for (std::size_t p = 0; p < pixels.size(); ++p) {
    if (cells_[p] == nothing) continue;
    const double share = is_flat ? 0.5 : (values_[p] - range_.lowest) / range_.width();
    const bool on_line =
        (p % columns_ > 0 && cells_[p - 1] != cells_[p]) || (p / columns_ > 0 && cells_[p - columns_] != cells_[p]);
    const double line = on_line ? cells_[p] - std::floor(cells_[p]) : 0;
    const auto [red, green, blue] = colour_map(share);
    pixels[p] = {std::lerp(red, ink, line), std::lerp(green, ink, line), std::lerp(blue, ink, line)};
  }
  return pixels;
}

}  // namespace hangfem
