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
    Vec3 position{};  ///< column, row, and the distance from the plane of the picture
    double value = 0;
  };

  Raster(MPI_Comm comm, int columns, int rows);

  /// What follows belongs to a new cell, which is `size` pixels across.
  void begin_cell(double size);
  void triangle(const std::array<Corner, 3>& corners);
  void cut_tetrahedron(std::array<Corner, 4> corners);
  /// Brings all ranks' pixels to rank 0. Collective.
  void gather();

  [[nodiscard]] Range values() const { return range_; }
  /// The function over its range, with lines between cells that are large enough to show.
  [[nodiscard]] std::vector<Colour> colours() const;

 private:
  MPI_Comm comm_;
  int columns_;
  int rows_;
  double cell_;  // a number that no other cell has, plus the strength of its outline as the fraction
  Range range_;
  std::vector<double> values_;
  std::vector<double> cells_;
};

}  // namespace hangfem
