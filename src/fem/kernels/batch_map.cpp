#include "fem/kernels/batch_map.h"

#include <algorithm>

#include "fem/kernels/lane_kernels.h"

namespace hangfem {

BatchMap::BatchMap(const CoarseMesh& mesh, const Batch& batch)
    : BatchMap(mesh, batch, tabulation(batch.lattice->element()).points) {}

BatchMap::BatchMap(const CoarseMesh& mesh, const Batch& batch, const std::vector<QuadraturePoint>& points)
    : is_axisymmetric_(mesh.is_axisymmetric()),
      lattice_(batch.lattice),
      rule_(&points),
      jacobian_count_(batch.affine ? 1 : points.size()),
      rows_(points.size() + mesh.dimension() * jacobian_count_),
      pieces_(batch.pieces),
      file_points_(&mesh.points()) {
  if (pieces_ == 0) {
    expand_regions(mesh, batch);
  } else {
    monomials_ = geometry_fit(lattice_->element().shape(), mesh.piece_node_count(batch.roots[0], pieces_)).monomials;
    for (int lane = 0; lane < batch_width; ++lane)
      grids_.push_back(mesh.piece_nodes(batch.root_or_first(lane), pieces_));
    coefficients_.resize(3 * monomials_.size() * batch_width);
    piece_nodes_.resize(coefficients_.size());
  }
  table_.resize((rows_ + jacobian_count_) * monomials_.size());  // Two dimensions ignore the third axis.
  values_.resize(3 * rows_ * batch_width);
}

void BatchMap::expand_regions(const CoarseMesh& mesh, const Batch& batch) {
  int size = 3;
  for (int lane = 0; lane < batch.lanes() && !batch.affine; ++lane)
    size = std::max(size, mesh.map(batch.roots[lane]).order() + 1);
  const int count = size * size * (mesh.dimension() == 3 ? size : 1);
  static std::vector<Vec3> maps;  // [lane][monomial]
  maps.assign(std::size_t{batch_width} * count, {});
  const auto map_of = [&](int lane) { return maps.data() + std::ptrdiff_t{count} * (lane < batch.lanes() ? lane : 0); };
  for (int lane = 0; lane < batch.lanes(); ++lane) mesh.map(batch.roots[lane]).add_polynomial(size, map_of(lane));
  std::vector<int> used;
  for (int m = 0; m < count; ++m) {
    const Exponents exponents{m % size, m / size % size, m / size / size};
    if (batch.affine && exponents[0] + exponents[1] + exponents[2] > 1) continue;
    // Each refinement shrinks the terms of high order, until they are lost in rounding.
    const auto matters = [&](const Vec3* map) {
      return dot(map[m], map[m]) > 1e-30 * std::min(dot(map[1], map[1]), dot(map[size], map[size]));
    };
    int lane = 0;
    while (lane < batch.lanes() && !matters(map_of(lane))) ++lane;
    if (lane == batch.lanes()) continue;
    used.push_back(m);
    monomials_.push_back(exponents);
  }
  coefficients_.reserve(3 * used.size() * batch_width);
  for (int coordinate = 0; coordinate < 3; ++coordinate) {
    for (const int m : used) {
      for (int lane = 0; lane < batch_width; ++lane) coefficients_.push_back(map_of(lane)[m][coordinate]);
    }
  }
  order_ = size - 1;
}

void BatchMap::fit_piece(const Cell& piece) {
  const std::size_t count = monomials_.size();
  const std::vector<Point>& nodes = geometry_nodes(piece.shape);
  for (std::size_t n = 0; n < count; ++n) {
    Point point = piece.to_lattice(nodes[n], 2);
    for (int a = 0; a < 3 && count == table(piece.shape).vertices.size(); ++a) point[a] /= 2;
    for (int lane = 0; lane < batch_width; ++lane) {
      const Vec3& position = (*file_points_)[grids_[lane][point]];
      for (int a = 0; a < 3; ++a) piece_nodes_[(a * count + n) * batch_width + lane] = position[a];
    }
  }
  const GeometryFit& fit = geometry_fit(piece.shape, static_cast<int>(count));
  for (std::size_t a = 0; a < 3; ++a) {
    double* own = &piece_nodes_[a * count * batch_width];
    const Lanes origin = at(own, 0);  // Differences keep their digits far from the origin.
    for (std::size_t n = 0; n < count; ++n) at(own, n) -= origin;
    lane_kernels<double>().multiply_dense(fit.matrix, count, own, &coefficients_[a * count * batch_width]);
    at(coefficients_.data(), a * count) = origin;
  }
}

void BatchMap::tabulate(const Cell& model) {
  const double width = 1.0 / (1 << model.level);
  const std::size_t count = monomials_.size();
  for (std::size_t q = 0; q < rule_->size(); ++q) {
    using ByExponent = std::array<double, max_order + 1>;
    std::array<ByExponent, 3> powers;  // NOLINT(*-member-init): by the axes of the region, as far as needed
    std::array<ByExponent, 3> slopes;  // NOLINT(*-member-init)
    std::array<double*, 3> along{};
    for (int a = 0; a < 3; ++a) {
      const int axis = model.axes[a];
      const double x = width * (static_cast<double>(model.corner[axis]) + (*rule_)[q].xi[a]);
      powers[axis][0] = 1;
      slopes[axis][0] = 0;
      for (int n = 1; n <= order_; ++n) {
        powers[axis][n] = x * powers[axis][n - 1];
        slopes[axis][n] = n * width * powers[axis][n - 1];
      }
      along[axis] = table_.data() + (rule_->size() + a * jacobian_count_ + q % jacobian_count_) * count;
    }
    for (std::size_t m = 0; m < count; ++m) {
      const auto [i, j, k] = monomials_[m];
      table_[q * count + m] = powers[0][i] * powers[1][j] * powers[2][k];
      if (q >= jacobian_count_) continue;
      along[0][m] = slopes[0][i] * powers[1][j] * powers[2][k];
      along[1][m] = powers[0][i] * slopes[1][j] * powers[2][k];
      along[2][m] = powers[0][i] * powers[1][j] * slopes[2][k];
    }
  }
}

void BatchMap::move_to(int cell) {
  const Cell& model = lattice_->cell(cell);
  const bool is_piece = pieces_ > 0 && pieces_ == model.level;
  if (pieces_ > 0) fit_piece(is_piece ? model : model.ancestor(pieces_));
  if (!std::exchange(has_table_, true) || !is_piece) tabulate(pieces_ > 0 ? model.seen_from(pieces_) : model);
  const std::size_t count = monomials_.size();
  for (std::size_t coordinate = 0; coordinate < 3; ++coordinate) {
    lane_kernels<double>().multiply_dense(std::span(table_).first(rows_ * count), rows_,
                                          &coefficients_[coordinate * count * batch_width],
                                          &values_[coordinate * rows_ * batch_width]);
  }
  has_frames_ = false;
}

Jacobians BatchMap::jacobians() const {
  const auto step = [](std::size_t rows) { return static_cast<std::ptrdiff_t>(rows) * batch_width; };
  return {&values_[step(rule_->size())], lattice_->element().dimension(), step(rows_), step(jacobian_count_),
          step(jacobian_count_ > 1 ? 1 : 0)};
}

const double* BatchMap::frame(std::size_t q) const {
  frames_.resize(jacobian_count_ * 10 * batch_width);
  if (!std::exchange(has_frames_, true))
    geometry_kernels<double>().invert(jacobians(), jacobian_count_, frames_.data());
  return &frames_[(jacobian_count_ > 1 ? q : 0) * 10 * batch_width];
}

LaneFrame BatchMap::inverse(std::size_t q) const {
  const double* entries = frame(q);
  LaneFrame rows;
  for (int e = 0; e < 9; ++e) rows[e / 3][e % 3] = at(entries, e);
  return rows;
}

}  // namespace hangfem
