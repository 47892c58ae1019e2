#include "fem/kernels/batch_map.h"

#include <algorithm>

#include "fem/kernels/lane_kernels.h"

namespace hangfem {

BatchMap::BatchMap(const CoarseMesh& mesh, const Batch& batch)
    : BatchMap(mesh, batch, tabulation(batch.lattice->element()).points) {}

BatchMap::BatchMap(const CoarseMesh& mesh, const Batch& batch, const std::vector<QuadraturePoint>& points)
    : is_axisymmetric_(mesh.is_axisymmetric()),
      is_affine_(batch.affine),
      lattice_(batch.lattice),
      rule_(&points),
      jacobian_count_(batch.affine ? 1 : points.size()),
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
  for (int m = 0; m < std::ssize(monomials_); ++m) {
    for (int axis = 0; axis < 3; ++axis) {
      if (monomials_[m][axis] > 0) having_[axis].push_back(m);
    }
  }
}

void BatchMap::expand_regions(const CoarseMesh& mesh, const Batch& batch) {
  int size = 3;
  int degree = 1;
  for (int lane = 0; lane < batch.lanes() && !batch.affine; ++lane) {
    const CellMap map = mesh.map(batch.roots[lane]);
    size = std::max(size, map.order() + 1);
    degree = std::max(degree, map.degree());
  }
  const int count = size * size * (mesh.dimension() == 3 ? size : 1);
  static std::vector<Vec3> maps;  // [lane][monomial]
  maps.assign(std::size_t{batch_width} * count, {});
  const auto map_of = [&](int lane) { return maps.data() + std::ptrdiff_t{count} * (lane < batch.lanes() ? lane : 0); };
  for (int lane = 0; lane < batch.lanes(); ++lane) mesh.map(batch.roots[lane]).add_polynomial(size, map_of(lane));
  std::vector<int> used;
  for (int m = 0; m < count; ++m) {
    const Exponents exponents{m % size, m / size % size, m / size / size};
    if (exponents[0] + exponents[1] + exponents[2] > degree) continue;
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
  coefficients_.resize(3 * used.size() * batch_width);
  for (std::size_t i = 0; i < 3 * used.size(); ++i) {
    const auto [coordinate, m] = std::pair(i / used.size(), used[i % used.size()]);
    for (int lane = 0; lane < batch_width; ++lane) coefficients_[i * batch_width + lane] = map_of(lane)[m][coordinate];
  }
  order_ = batch.affine ? 1 : size - 1;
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

void BatchMap::move_to(int cell) {
  const Cell& own = lattice_->cell(cell);
  const Cell model = pieces_ == 0 ? own : pieces_ == own.level ? Cell() : own.seen_from(pieces_);
  if (pieces_ > 0) {
    fit_piece(pieces_ == own.level ? own : own.ancestor(pieces_));
    slope_coefficients_.clear();
  }
  if (model.corner != model_.corner || model.axes != model_.axes || model.level != model_.level)
    has_powers_ = has_table_ = has_slope_tables_ = false;
  // Translates in an affine region have one Jacobian.
  if (!is_affine_ || model.axes != model_.axes) has_jacobians_ = has_frames_ = false;
  has_positions_ = false;
  model_ = model;
}

void BatchMap::find_powers() const {
  if (std::exchange(has_powers_, true)) return;
  const double width = 1.0 / (1 << model_.level);
  powers_.resize(rule_->size());
  for (std::size_t q = 0; q < powers_.size(); ++q) {
    for (int a = 0; a < 3; ++a) {
      auto& powers = powers_[q][model_.axes[a]];
      const double x = width * (static_cast<double>(model_.corner[model_.axes[a]]) + (*rule_)[q].xi[a]);
      powers[0] = 1;
      for (int n = 1; n <= order_; ++n) powers[n] = x * powers[n - 1];
    }
  }
}

void BatchMap::find_positions() const {
  const std::size_t points = rule_->size();
  if (!std::exchange(has_table_, true)) {
    find_powers();
    table_.resize(points * monomials_.size());
    for (double* entry = table_.data(); const auto& powers : powers_) {
      for (const auto [i, j, k] : monomials_) *entry++ = powers[0][i] * powers[1][j] * powers[2][k];
    }
  }
  positions_.resize(3 * points * batch_width);
  for (std::size_t c = 0; c < 3; ++c) {
    lane_kernels<double>().multiply_dense(table_, points, &coefficients_[c * monomials_.size() * batch_width],
                                          &positions_[c * points * batch_width]);
  }
  has_positions_ = true;
}

void BatchMap::find_jacobians() const {
  const std::size_t dimension = lattice_->element().dimension();
  const bool takes_coefficients = slope_coefficients_.empty();
  const bool tabulates = !std::exchange(has_slope_tables_, true);
  jacobians_.resize(3 * dimension * jacobian_count_ * batch_width);
  find_powers();
  for (std::size_t axis = 0, first = 0; axis < dimension; ++axis) {
    std::vector<double>& table = slope_tables_[axis];
    const std::size_t count = having_[axis].size();
    table.resize(jacobian_count_ * count);
    for (std::size_t m = 0; m < count && tabulates; ++m) {
      Exponents e = monomials_[having_[axis][m]];
      const double factor = static_cast<double>(e[axis]--) / (1 << model_.level);
      for (std::size_t q = 0; q < jacobian_count_; ++q)
        table[q * count + m] = factor * powers_[q][0][e[0]] * powers_[q][1][e[1]] * powers_[q][2][e[2]];
    }
    const std::size_t own_axis = std::ranges::find(model_.axes, axis) - model_.axes.begin();
    for (std::size_t c = 0; c < 3; ++c, first += count * batch_width) {
      for (std::size_t m = 0; m < count && takes_coefficients; ++m) {
        const double* lanes = &coefficients_[(c * monomials_.size() + having_[axis][m]) * batch_width];
        slope_coefficients_.insert(slope_coefficients_.end(), lanes, lanes + batch_width);
      }
      lane_kernels<double>().multiply_dense(table, jacobian_count_, &slope_coefficients_[first],
                                            &jacobians_[(c * dimension + own_axis) * jacobian_count_ * batch_width]);
    }
  }
  has_jacobians_ = true;
}

Jacobians BatchMap::jacobians() const {
  if (!has_jacobians_) find_jacobians();
  const int dimension = lattice_->element().dimension();
  const auto step = static_cast<std::ptrdiff_t>(jacobian_count_) * batch_width;
  return {jacobians_.data(), dimension, dimension * step, step, jacobian_count_ > 1 ? batch_width : 0};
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
