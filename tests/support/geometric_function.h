#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "fem/dofs/nodes.h"

namespace hangfem::test {

/// A function on affine cells, gathered from all ranks and searched by position. It knows nothing of the names,
/// neighbours and family trees that it is used to check.
class GeometricFunction {
 public:
  GeometricFunction(const Nodes& nodes, std::span<const double> values);

  /// Its value in each closed cell that contains the position.
  [[nodiscard]] std::vector<double> values_at(const Vec3& position) const;
  /// This rank's share of some points on the faces, edges and vertices of all cells.
  [[nodiscard]] std::vector<Vec3> points_on_faces() const;

  struct NodeCounts {
    std::int64_t free = 0;
    std::int64_t hanging = 0;  ///< those that lie in a cell of which they are not a node
  };
  [[nodiscard]] NodeCounts count_nodes() const;

 private:
  struct Piece {
    Shape shape{};
    Vec3 origin{};
    Frame jacobian{};
    Frame inverse{};
    std::array<double, 125> values{};
  };

  template <class Visit>
  void for_each_piece_at(const Vec3& position, const Visit& visit) const;

  MPI_Comm comm_;
  Basis basis_;
  std::vector<Piece> pieces_;
};

}  // namespace hangfem::test
