#pragma once

#include <map>
#include "constraint/operator.h"

namespace hangfem {

/// The unknown nodes of a level, in the sets that point smoothing cannot move. Two nodes of a cell are joined if they
/// are much closer than its size. So flat cells give lines across them, long cells give planes, and the nodes of other
/// cells stay alone. The result does not depend on the ranks.
class Clusters {
 public:
  struct Member {
    PetscInt node = 0;  ///< its global number
    Vec3 position{};
    double cell_size = 0;  ///< the greatest diameter of its cells on the rank that owns it
  };

  /// With a `physics`, a cluster also ends where the stiffness jumps. Collective.
  explicit Clusters(const DofMap& dofs, const Physics* physics = nullptr);

  /// This rank's clusters. Their members may belong to other ranks.
  [[nodiscard]] const Lists<Member>& own() const { return own_; }
  /// Names the cluster of a node that this rank owns or has as a ghost.
  [[nodiscard]] PetscInt label(PetscInt node) const;
  /// The number of nodes in the largest.
  [[nodiscard]] int largest() const { return largest_; }
  /// The share of all nodes that are not alone.
  [[nodiscard]] double joined_share() const { return joined_share_; }
  /// The share in clusters that are shorter than their cells, as those through the wall of a thin part are.
  [[nodiscard]] double thin_share() const { return thin_share_; }

  /// Whether some end at a hanging node that depends on several others. The error that is constant along all those is
  /// smoothed only on a level that has the coarse side's cells on both sides.
  [[nodiscard]] bool are_cut() const { return are_cut_; }

 private:
  void share_greatest(MPI_Comm comm, std::vector<double>& by_node) const;
  void join_across_ranks(MPI_Comm comm, const std::vector<int>& roots, const std::vector<PetscInt>& numbers);
  void gather(MPI_Comm comm, const std::vector<Member>& members);

  std::vector<PetscInt> rank_starts_;  // of the nodes
  PetscInt first_ = 0;
  int owned_ = 0;
  std::vector<PetscInt> labels_;  // by node: the least number in its cluster
  std::map<PetscInt, int> ghosts_;
  Lists<Member> own_;
  int largest_ = 0;
  double joined_share_ = 0;
  double thin_share_ = 0;
  bool are_cut_ = false;
};

/// The least and the greatest coordinates of a cluster.
std::pair<Vec3, Vec3> box_around(std::span<const Clusters::Member> cluster);

}  // namespace hangfem
