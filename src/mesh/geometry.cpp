#include "mesh/geometry.h"

#include <Eigen/LU>
#include <algorithm>
#include <limits>
#include <numeric>

#include "base/cached.h"
#include "mesh/mesh_data.h"

namespace hangfem {
namespace {

int axis_of(const Exponents& linear) { return linear[1] + 2 * linear[2]; }

int total_degree(const Exponents& e) { return e[0] + e[1] + e[2]; }

GeometryFit make_fit(Shape shape, int node_count) {
  // Each node stands for the monomial whose exponents are its barycentric coordinates, less the first of each simplex.
  // That gives the spaces of order 1, of order 2 and of serendipity, once vertices count as linear.
  const std::vector<Point>& nodes = geometry_nodes(shape);
  const int ordered = simplex_axes(shape);
  std::vector<Exponents> candidates;
  for (const Point& node : nodes) {
    Exponents e{};
    for (int a = 0; a < 3; ++a) e[a] = static_cast<int>(node[a] - (a < 2 && a + 1 < ordered ? node[a + 1] : 0));
    candidates.push_back(e);
  }
  const auto quadratic_factors = [&](const Exponents& e) {
    return (std::accumulate(e.begin(), e.begin() + ordered, 0) == 2 ? 1 : 0) +
           std::count(e.begin() + ordered, e.end(), 2);
  };
  std::stable_sort(candidates.begin(), candidates.end(), [&](const Exponents& a, const Exponents& b) {
    return std::pair(quadratic_factors(a), total_degree(a)) < std::pair(quadratic_factors(b), total_degree(b));
  });
  candidates.resize(node_count);

  Eigen::MatrixXd values = Eigen::MatrixXd::Ones(node_count, node_count);
  for (int n = 0; n < node_count; ++n) {
    for (int m = 0; m < node_count; ++m) {
      for (int a = 0; a < 3; ++a) values(n, m) *= std::pow(to_reference(nodes[n], 2)[a], candidates[m][a]);
    }
  }
  const Eigen::MatrixXd by_rows = values.inverse().transpose().array().round();  // The exact inverse has whole entries.
  return {candidates, {by_rows.data(), by_rows.data() + by_rows.size()}};
}

}  // namespace

const GeometryFit& geometry_fit(Shape shape, int node_count) {
  return cached(std::pair(shape, node_count), [&] { return make_fit(shape, node_count); });
}

double position_noise(Shape shape, std::span<const Vec3> nodes) {
  double shortest = std::numeric_limits<double>::max();
  for (std::size_t v = 1; v < table(shape).vertices.size(); ++v) {
    shortest = std::min(shortest, norm(nodes[v] - nodes[0]));
  }
  // Gmsh places the nodes of a regular grid to about 12 digits only.
  return 1e-10 * shortest + 8 * std::numeric_limits<double>::epsilon() * norm(nodes[0]);
}

std::vector<Monomial> fit_geometry(Shape shape, std::span<const Vec3> nodes) {
  const GeometryFit& fit = geometry_fit(shape, static_cast<int>(nodes.size()));
  const double noise = position_noise(shape, nodes);
  std::vector<Monomial> terms;
  terms.reserve(nodes.size());
  terms.push_back({nodes[0], {}});
  for (int m = 1; m < std::ssize(nodes); ++m) {
    Monomial term{{}, fit.monomials[m]};
    for (int n = 1; n < std::ssize(nodes); ++n) {
      const double weight = fit.matrix[m * nodes.size() + n];
      if (weight != 0) term.coefficient += weight * (nodes[n] - nodes[0]);
    }
    if (total_degree(term.exponents) == 1 || norm(term.coefficient) > noise) terms.push_back(term);
  }
  return terms;
}

CellMap::CellMap(std::span<const Monomial> terms, const Cell& cell)
    : terms_(terms),
      shape_(cell.shape),
      axes_(cell.axes),
      width_(1 / static_cast<double>(std::int64_t{1} << cell.level)),
      corner_(width_ * to_reference(cell.corner, 1)) {}

CellMap::CellMap(std::shared_ptr<const std::vector<Monomial>> terms, const Cell& cell) : CellMap(*terms, cell) {
  kept_ = std::move(terms);
}

inline void CellMap::find_powers(const Vec3& xi, Powers& powers) const {
  Vec3 x = corner_;
  for (int a = 0; a < 3; ++a) x[axes_[a]] += width_ * xi[a];
  powers[0] = {1, 1, 1};
  powers[1] = x;
  for (int n = 2, last = order(); n <= last; ++n)
    powers[n] = {powers[n - 1][0] * x[0], powers[n - 1][1] * x[1], powers[n - 1][2] * x[2]};
}

int CellMap::degree() const {
  return total_degree(
      std::ranges::max(terms_, {}, [](const Monomial& term) { return total_degree(term.exponents); }).exponents);
}

Vec3 CellMap::position(const Vec3& xi) const {
  Powers power;  // NOLINT(*-member-init): filled at once
  find_powers(xi, power);
  Vec3 result = terms_.front().coefficient;
  if (affine()) {
    for (const auto& [coefficient, e] : terms_.subspan(1)) result += power[1][axis_of(e)] * coefficient;
    return result;
  }
  for (const auto& [coefficient, e] : terms_.subspan(1))
    result += power[e[0]][0] * power[e[1]][1] * power[e[2]][2] * coefficient;
  return result;
}

Frame CellMap::jacobian(const Vec3& xi) const {
  const std::span<const Monomial> linear = terms_.subspan(1, dimension_of(shape_));
  Frame of_tree{};
  for (const auto& [coefficient, e] : linear) of_tree[axis_of(e)] = coefficient;
  if (!affine()) {
    Powers power;  // NOLINT(*-member-init): filled at once
    Powers slope;  // NOLINT(*-member-init)
    find_powers(xi, power);
    slope[0] = {};
    for (int n = 1, last = order(); n <= last; ++n) slope[n] = n * power[n - 1];
    for (const auto& [coefficient, e] : terms_.subspan(1 + linear.size())) {
      of_tree[0] += slope[e[0]][0] * power[e[1]][1] * power[e[2]][2] * coefficient;
      of_tree[1] += power[e[0]][0] * slope[e[1]][1] * power[e[2]][2] * coefficient;
      of_tree[2] += power[e[0]][0] * power[e[1]][1] * slope[e[2]][2] * coefficient;
    }
  }
  Frame result{width_ * of_tree[axes_[0]], width_ * of_tree[axes_[1]], width_ * of_tree[axes_[2]]};
  if (dimension_of(shape_) == 2) {
    const Vec3 normal = cross(result[0], result[1]);
    result[2] = 1 / norm(normal) * normal;
  }
  return result;
}

void CellMap::add_polynomial(int size, Vec3* coefficients) const {
  // [axis][n][k]: the coefficient of ξᵏ in (corner + width·ξ)ⁿ
  std::array<std::array<std::array<double, max_order + 1>, max_order + 1>, 3> binomials;  // NOLINT(*-member-init)
  for (int a = 0; a < 3; ++a) {
    binomials[a][0][0] = 1;
    for (int n = 1; n < size; ++n) {
      const auto& last = binomials[a][n - 1];
      for (int k = 0; k <= n; ++k)
        binomials[a][n][k] = (k < n ? corner_[axes_[a]] * last[k] : 0) + (k > 0 ? width_ * last[k - 1] : 0);
    }
  }
  for (const auto& [coefficient, e] : terms_) {
    const auto [l, m, n] = Exponents{e[axes_[0]], e[axes_[1]], e[axes_[2]]};
    for (int k = 0; k <= n; ++k) {
      for (int j = 0; j <= m; ++j) {
        for (int i = 0; i <= l; ++i) {
          coefficients[i + size * (j + size * k)] +=
              binomials[0][l][i] * binomials[1][m][j] * binomials[2][n][k] * coefficient;
        }
      }
    }
  }
}

Vec3 CellMap::centre() const {
  const std::vector<Point>& vertices = table(shape_).vertices;
  Vec3 sum{};
  const auto count = static_cast<double>(vertices.size());
  if (affine()) {  // Refining by a formula spends its time here. Dividing last keeps a centre on a plane such as x = 0.
    Point steps{};
    for (const Point& vertex : vertices) {
      for (int a = 0; a < 3; ++a) steps[a] += vertex[a];
    }
    Vec3 x = count * corner_;
    for (int a = 0; a < 3; ++a) x[axes_[a]] += width_ * static_cast<double>(steps[a]);
    sum = count * terms_.front().coefficient;
    for (const auto& [coefficient, e] : terms_.subspan(1)) sum += x[axis_of(e)] * coefficient;
  } else {
    for (const Point& vertex : vertices) sum += position(to_reference(vertex, 1));
  }
  return {sum[0] / count, sum[1] / count, sum[2] / count};
}

double CellMap::diameter() const {
  std::array<Vec3, 8> corners{};
  double greatest = 0;
  for (std::size_t count = 0; const Point& vertex : table(shape_).vertices) {
    corners[count] = position(to_reference(vertex, 1));
    for (std::size_t v = 0; v < count; ++v) greatest = std::max(greatest, norm(corners[v] - corners[count]));
    ++count;
  }
  return greatest;
}

// A bound on ‖J₀⁻¹J − I‖ in the whole tree, in the norm of the greatest row sum.
double CellMap::bending() const {
  const Frame inverse = dual({terms_[1].coefficient, terms_[2].coefficient, terms_[3].coefficient});
  Vec3 sums{};
  for (const auto& [coefficient, exponents] : terms_.subspan(4)) {
    for (int a = 0; a < 3; ++a) sums[a] += total_degree(exponents) * std::abs(dot(inverse[a], coefficient));
  }
  return std::isfinite(norm(sums)) ? std::ranges::max(sums) : INFINITY;
}

bool CellMap::invertible() const {
  // The samples stay off the corners, where a quadrilateral with a straight angle is singular but harmless.
  const int samples = order() > 2 ? 7 : 4;
  const Vec3 inner = inner_xi(shape_);
  const Frame first = jacobian(inner);
  const auto agrees = [&](Frame frame) {
    if (dimension_of(shape_) == 2) frame[2] = first[2];
    const double flat = 1e-12 * norm(frame[0]) * norm(frame[1]) * norm(frame[2]);
    return std::copysign(1.0, determinant(first)) * determinant(frame) > flat;
  };
  if (affine()) return agrees(first);
  if (dimension_of(shape_) == 3 && agrees(first) && bending() < 0.9) return true;
  const std::vector<Point>& points = cached(std::pair(shape_, samples), [&] { return table(shape_).lattice(samples); });
  return std::all_of(points.begin(), points.end(), [&](const Point& point) {
    return agrees(jacobian(0.99 * to_reference(point, samples) + 0.01 * inner));
  });
}

}  // namespace hangfem
