#pragma once

#include <span>
#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// The normals of the surfaces that some boundary faces approximate. Faces meet at small kinks where the surface is
/// smooth, and a body that had to slide along each of them could not move there. So a kink that the bending of the two
/// faces explains is smoothed over, and any other is an edge between two surfaces.
class Normals {
 public:
  /// One of the surfaces at a point.
  struct Surface {
    Vec3 normal{};     ///< outward, of length 1
    double doubt = 0;  ///< the angle by which that may be off; 0 on a plane
    double kink = 0;   ///< the greatest angle between its faces there
    std::vector<TreeFacet> facets = {};
  };

  /// The faces of all `parts`, which the user has named. Keeps a reference to the mesh.
  Normals(const CoarseMesh& mesh, std::span<const FacetMask> parts);

  [[nodiscard]] const FacetMask& facets() const { return facets_; }
  [[nodiscard]] bool are_all_planes() const { return are_all_planes_; }
  /// There are none at a point that is not on the faces.
  [[nodiscard]] std::vector<Surface> at(const PointName& name) const;

 private:
  // A side of a cell of the file. Its arrays go by its corners.
  struct Side {
    Cell cell;
    int facet = 0;
    TreeFacet of_tree;
    Vec3 normal{};  // in its centre
    std::array<int, 4> vertices{-1, -1, -1, -1};
    std::array<double, 4> angles{};
    std::array<double, 4> weights{};
    std::array<Vec3, 4> smoothed{};
    double bending = 0;  // the angle by which its surface may turn across it
    double doubt = 0;
    bool is_straight = false;  // whether its cell has only vertices
    bool is_plane = false;
  };
  // A side at one of its points.
  struct Touch {
    int side = 0;
    Vec3 xi{};
    Vec3 normal{};
    double weight = 1;
  };

  void add_side(const Cell& cell, int facet);
  void find_planes(std::span<const FacetMask> parts);
  void smooth_at(int vertex);
  /// The sides at a point, by surface.
  [[nodiscard]] std::vector<std::vector<Touch>> touches(const PointName& name) const;
  /// A plane has the say where it runs into a curved surface.
  [[nodiscard]] Vec3 mean_normal(std::span<const Touch> surface) const;

  const CoarseMesh* mesh_;
  FacetMask facets_;
  std::vector<Side> sides_;
  Lists<int> around_;  // the sides at each vertex
  bool are_all_planes_ = true;
};

}  // namespace hangfem
