#include "mg/coarse/collapse.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "mg/clusters.h"

namespace hangfem {
namespace {

using Member = Clusters::Member;

// A piece that is narrower than this share of its length is straight but for rounding.
constexpr double least_width = 1e-6;
// A product that differs less from the earlier functions is one of them.
constexpr double least_novelty = 1e-3;

struct Entry {
  PetscInt node = 0;
  PetscInt column = 0;
  double weight = 0;
};

// The coordinates of the nodes along those principal axes of a piece along which it extends, with a mean square of 1.
std::vector<Eigen::ArrayXd> principal_coordinates(std::span<const Member> piece) {
  Eigen::Matrix3Xd offsets(3, piece.size());
  for (Eigen::Index i = 0; i < offsets.cols(); ++i)
    offsets.col(i) = Eigen::Vector3d::Map((piece[i].position - piece[0].position).data());
  offsets.colwise() -= offsets.rowwise().mean().eval();
  const Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> axes(offsets.lazyProduct(offsets.transpose()));
  std::vector<Eigen::ArrayXd> coordinates;
  for (int a = 0; a < 3; ++a) {
    if (axes.eigenvalues()[a] <= least_width * least_width * axes.eigenvalues()[2]) continue;
    const double scale = std::sqrt(static_cast<double>(piece.size()) / axes.eigenvalues()[a]);
    coordinates.emplace_back(scale * offsets.transpose().lazyProduct(axes.eigenvectors().col(a)));
  }
  return coordinates;
}

// Gives the piece an orthogonal basis of the polynomials, in the columns from `next` on.
void add_polynomials(std::span<const Member> piece, int degree, PetscInt& next, std::vector<Entry>& entries) {
  if (piece.size() == 1) return entries.push_back({piece[0].node, next++, 1});
  std::vector<Eigen::ArrayXd> basis = principal_coordinates(piece);
  const std::size_t axes = basis.size();
  basis.emplace_back(Eigen::ArrayXd::Ones(std::ssize(piece)));
  for (std::size_t a = 0; a < axes && degree > 1; ++a) {
    for (std::size_t b = 0; b <= a; ++b) {
      Eigen::ArrayXd product = basis[a] * basis[b];
      for (const Eigen::ArrayXd& earlier : basis) product -= (product * earlier).mean() * earlier;
      if (const double size = std::sqrt(product.square().mean()); size > least_novelty)
        basis.emplace_back(product / size);
    }
  }
  for (const Eigen::ArrayXd& function : basis) {
    for (Eigen::Index i = 0; i < function.size(); ++i) entries.push_back({piece[i].node, next, function[i]});
    ++next;
  }
}

// Halves a cluster until its pieces are no longer than that `share` of a cell.
void add_pieces(std::span<Member> cluster, double share, int degree, PetscInt& next, std::vector<Entry>& entries) {
  const auto [low, high] = box_around(cluster);
  const Vec3 extent = high - low;
  const auto axis = std::ranges::max_element(extent) - extent.begin();
  const double cell_size = std::ranges::max(cluster, {}, &Member::cell_size).cell_size;
  if (extent[axis] <= share * cell_size) return add_polynomials(cluster, degree, next, entries);
  const double cut = low[axis] + 0.499 * extent[axis];  // Rounding must not decide the side of a node in the middle.
  const auto is_lower = [&](const Member& member) { return member.position[axis] < cut; };
  const auto lower =
      static_cast<std::size_t>(std::partition(cluster.begin(), cluster.end(), is_lower) - cluster.begin());
  add_pieces(cluster.first(lower), share, degree, next, entries);
  add_pieces(cluster.subspan(lower), share, degree, next, entries);
}

}  // namespace

OwnedMat collapsing_prolongation(const Operator& matrix, int degree) {
  const DofMap& dofs = matrix.dofs();
  const Clusters clusters(dofs, &matrix.physics());
  PetscInt columns = 0;
  std::vector<Entry> entries;
  std::vector<Member> cluster;
  for (int i = 0; i < clusters.own().size(); ++i) {
    cluster.assign(clusters.own()[i].begin(), clusters.own()[i].end());
    add_pieces(cluster, 1.0 / std::max(dofs.nodes().basis().degree, 2), degree, columns, entries);
  }

  const std::vector<PetscInt>& starts = matrix.space().rank_starts();
  const auto first_column = static_cast<PetscInt>(sum_before(dofs.comm(), columns));
  ByRank<Entry> out(rank_count(dofs.comm()));
  for (const auto& [node, column, weight] : entries)
    out[owner_of(starts, std::int64_t{node} * dofs.components())].push_back({node, first_column + column, weight});
  entries = joined(exchange(dofs.comm(), std::move(out)));
  std::ranges::sort(entries, {}, &Entry::node);
  MatrixRows rows;
  for (std::size_t k = 0; k < entries.size(); ++k) {
    rows.add(entries[k].column, entries[k].weight);
    if (k + 1 == entries.size() || entries[k + 1].node != entries[k].node) rows.end_row();
  }
  return rows.matrix(dofs.comm(), columns, dofs.components());
}

}  // namespace hangfem
