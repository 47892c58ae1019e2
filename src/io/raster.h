#pragma once

#include <mpi.h>

#include <array>
#include <vector>

#include "base/range.h"
#include "base/vec3.h"
#include "io/canvas.h"

namespace hangfem {

/// A function and its cells at the centres of pixels. Each rank draws its own cells, so none holds the whole mesh.
class Raster {
 public:
  struct Corner {
    Vec3 position{};  ///< column, row, and the distance in front of the plane of the picture
    double value = 0;
  };

  /// A raster has so many pixels along one of a picture.
  static constexpr int oversampling = 2;

  Raster(MPI_Comm comm, int columns, int rows);

  /// What follows belongs to a new cell, which is `size` pixels across.
  void begin_cell(double size);
  /// It hides what lies behind it. The `light` runs from 0 to 1.
  void triangle(const std::array<Corner, 3>& corners, double light = 1);
  void cut_tetrahedron(std::array<Corner, 4> corners);
  /// Brings all ranks' pixels to rank 0. Collective.
  void gather();

  [[nodiscard]] Range values() const { return range_; }
  [[nodiscard]] int columns() const { return columns_; }
  [[nodiscard]] int rows() const { return rows_; }
  /// Between the pixels; not a number beside the cells.
  [[nodiscard]] double value_at(double column, double row) const;
  /// The function over a range, with lines of that `strength` between cells that are large enough to show, and with
  /// outlines where one surface passes before another.
  [[nodiscard]] std::vector<Colour> colours(Range range, double strength = 1) const;

 private:
  MPI_Comm comm_;
  int columns_;
  int rows_;
  double cell_;  // a number that no other cell has, plus the strength of its outline as the fraction
  Range range_;
  std::vector<double> values_;
  std::vector<double> cells_;
  std::vector<double> depths_;
  std::vector<double> lights_;
};

}  // namespace hangfem
