#include "fem/operator/block_sampling.h"

#include <algorithm>
#include <cmath>

#include "base/thresholds.h"
#include "fem/kernels/lane_kernels.h"
#include "fem/kernels/stiffness_tables.h"
#include "fem/operator/point_sampler.h"

namespace hangfem {
namespace {

constexpr std::size_t width = batch_width;
// Gmsh's right angles are only right to about this.
constexpr double angle_noise = 1e-10;

// A Jacobian that is linear has at the centre the mean of those at the vertices.
bool is_near_mean(const Frame& jacobian, const std::array<Frame, 4>& others) {
  const Frame inverse = dual(jacobian);
  for (int a = 0; a < 3; ++a) {
    const Vec3 gap = jacobian[a] - 0.25 * (others[0][a] + others[1][a] + others[2][a] + others[3][a]);
    for (const Vec3& row : inverse) {
      if (std::abs(dot(row, gap)) > Thresholds::mapped_misfit) return false;
    }
  }
  return true;
}

// Chooses the layout of a batch's block, and fills it.
class Builder {
 public:
  Builder(const Nodes& nodes, const Batch& batch, int components, PointSampler& sampler)
      : nodes_(nodes), batch_(batch), sampler_(sampler), components_(components) {}

  [[nodiscard]] Block block() && {
    const bool is_simplex = simplex_axes(element_.shape()) == dimension_;
    // These have fewer entries than terms at points.
    const bool is_small = components_ == 1 && (element_.degree() == 1 || (element_.degree() == 2 && is_simplex));
    if (law_ != Law::general && batch_.affine && sampler_.has_one_material()) return affine();
    if (auto values = batch_.affine && is_tensor_product(element_) ? sampler_.sample_scaled() : std::nullopt)
      return scaled(std::move(*values));
    if (is_small) return stored();
    if (element_.shape() == Shape::tetrahedron && batch_.pieces == 0 && law_ != Law::general &&
        sampler_.has_one_material() && sampler_.material(0) != nullptr)
      return curved_tetrahedra();
    const bool repeats =
        law_ == Law::general && batch_.affine && is_tensor_product(element_) && sampler_.has_one_material();
    return at_points(repeats ? Layout::shared_points : Layout::points);
  }

 private:
  [[nodiscard]] bool is_diagonal(const double* metric) const {
    for (int b = 0; b < dimension_; ++b) {
      for (int a = 0; a < b; ++a) {
        const Lanes size = (at(metric, term_of(a, a)) * at(metric, term_of(b, b))).sqrt();
        if ((at(metric, term_of(a, b)).abs() > angle_noise * size).any()) return false;
      }
    }
    return true;
  }

  [[nodiscard]] Block affine() {
    Array<double> values(width * terms_);
    sampler_.sample_regions(values.data());
    const bool has_lines = is_tensor_product(element_) && element_.degree() > 1;
    if (is_tensor_product(element_) && law_ == Law::diffusion && is_diagonal(values.data())) {
      for (int b = 0; b < dimension_; ++b) std::fill_n(&values[term_of(0, b) * width], b * width, 0.0);
      return {lattice_, components_, Layout::box, terms_, std::move(values)};
    }
    // Sum factorisation overtakes the dense matrix here.
    if (has_lines && (law_ != Law::diffusion || element_.degree() > 2)) return at_points(Layout::shared_points);
    Block block(lattice_, components_, Layout::affine, terms_, std::move(values), law_);
    if (has_cell_kernel(element_, law_, Layout::affine, terms_)) return block;
    if (point_slots(law_, terms_, dimension_) == dimension_ && prefers_points(lattice_, components_, law_))
      return block;
    return block.as_uniform();
  }

  // The cycle takes the mean coefficient of each cell of degree 1, if that is close to all its values.
  [[nodiscard]] Block scaled(Array<double> values) {
    const std::size_t first = terms_ * width;
    const Eigen::Index points = point_tables(element_).point_count;
    Array<double> means(values.data(), values.data() + first);
    bool is_close = element_.degree() == 1;  // Its points have equal weights.
    for (std::size_t next = first; is_close && next < values.size(); next += points * width) {
      const auto weighted = Eigen::Array<double, batch_width, Eigen::Dynamic>::Map(&values[next], batch_width, points);
      const Lanes mean = weighted.rowwise().sum();
      is_close = (weighted.rowwise().maxCoeff() <= Thresholds::averaged_contrast * weighted.rowwise().minCoeff()).all();
      means.insert(means.end(), mean.begin(), mean.end());
    }
    Block block(lattice_, components_, Layout::scaled, terms_, std::move(values));
    if (is_close) block.simplify(Layout::uniform, means);
    return block;
  }

  // The mapped layout interpolates the Jacobian between a region's vertices, which is exact up to order 2.
  [[nodiscard]] Block curved_tetrahedra() {
    Array<double> values(width * mapped_values);
    const double size = 1.0 / (1 << lattice_.depth());
    bool is_close = true;
    for (int lane = 0; lane < batch_width; ++lane) {
      const CellMap map = nodes_.mesh().map(batch_.root_or_first(lane));
      const std::array ends{map.jacobian({0, 0, 0}), map.jacobian({1, 0, 0}), map.jacobian({1, 1, 0}),
                            map.jacobian({1, 1, 1})};
      // Vertex b differs from the one before it along axis b - 1 alone.
      for (int b = 0; b <= 3; ++b) {
        for (int e = 0; e < 9; ++e) {
          const auto entry = [&](int vertex) { return ends[vertex][e / 3][e % 3]; };
          values[(9 * b + e) * width + lane] = size * (b == 0 ? entry(0) : size * (entry(b) - entry(b - 1)));
        }
      }
      is_close = is_close && (!batch_.bent || is_near_mean(map.jacobian(centre_xi(Shape::tetrahedron)), ends));
    }
    for (int m = 0; m < 2; ++m) at(values.data(), mapped_values - 2 + m) = at(sampler_.material(m), 0);
    if (!batch_.bent) return {lattice_, components_, Layout::mapped, terms_, std::move(values), law_};
    Block block = at_points(Layout::points);
    if (is_close) block.simplify(Layout::mapped, values);
    return block;
  }

  [[nodiscard]] Block at_points(Layout layout) {
    const int cells = layout == Layout::points ? lattice_.cell_count() : 1;
    Array<double> values(cells * cell_size_);
    for (int cell = 0; cell < cells; ++cell) sampler_.sample_cell(cell, &values[cell * cell_size_]);
    return {lattice_, components_, layout, terms_, std::move(values), law_};
  }

  void transpose(Array<double>& terms) const {
    const int n = dimension_ + 1;
    for (double* point = terms.data(); point < terms.data() + terms.size(); point += terms_ * width) {
      for (int m = 0; m < terms_; ++m) {
        if (m % n < m / n) at(point, m).swap(at(point, m % n * n + m / n));
      }
    }
  }

  [[nodiscard]] Block stored() {
    const LaneKernels<double>& kernels = lane_kernels<double>();
    const Pattern& entries = pattern(lattice_);
    const std::size_t n = element_.node_count();
    const std::size_t size = entries.columns.size() * width;
    const int sides = law_ == Law::general ? 2 : 1;
    Array<double> values(sides * size);
    Array<double> below(n * (n + 1) / 2 * width);
    Array<double> above(sides == 2 ? below.size() : 0);
    Array<double> terms(cell_size_);
    std::vector<int> targets(n * (n + 1) / 2);
    const bool is_written_out = has_cell_kernel(element_, law_, Layout::cell_means, terms_);
    const std::span table = is_written_out ? std::span<const double>() : triangle_table(element_, terms_);
    bool has_means = is_written_out;
    Array<double> means(has_means ? lattice_.cell_count() * terms_ * width : 0);
    for (int cell = 0; cell < lattice_.cell_count(); ++cell) {
      sampler_.sample_cell(cell, terms.data());
      has_means = has_means &&
                  geometry_kernels<double>().mean_metric(dimension_, point_tables(element_).rule, terms.data(),
                                                         &means[cell * terms_ * width]) < Thresholds::averaged_metric;
      is_written_out ? cell_kernels<double>().simplex_matrix(element_, terms.data(), below.data())
                     : kernels.multiply_dense(table, targets.size(), terms.data(), below.data());
      if (sides == 2) {
        transpose(terms);
        kernels.multiply_dense(table, targets.size(), terms.data(), above.data());
      }
      const std::span<const int> nodes = lattice_.cell_nodes(cell);
      for (std::size_t i = 0, k = 0; i < n; ++i) {
        for (std::size_t j = 0; j <= i; ++j, ++k) {
          targets[k] = entries.cell_entries[(cell * n + i) * n + j];
          // The lattice may number the two nodes the other way round.
          if (sides == 2 && nodes[j] > nodes[i]) at(below.data(), k).swap(at(above.data(), k));
        }
      }
      kernels.add_rows(targets, below.data(), values.data());
      if (sides == 2) kernels.add_rows(targets, above.data(), &values[size]);
    }
    Block block(lattice_, components_, Layout::stored, sides, std::move(values));
    if (has_means) block.simplify(Layout::cell_means, means);
    return block;
  }

  const Nodes& nodes_;
  const Batch& batch_;
  PointSampler& sampler_;
  const Lattice& lattice_ = *batch_.lattice;
  const Element& element_ = lattice_.element();
  int dimension_ = element_.dimension();
  int components_;
  Law law_ = sampler_.law;
  int terms_ = sampler_.terms;
  std::size_t cell_size_ = width * terms_ * point_tables(element_).point_count;
};

}  // namespace

Block sample_block(const Nodes& nodes, const Batch& batch, const Form& form, std::span<MaterialRange> ranges) {
  const Physics& physics = *form.physics;
  if (physics.law != Law::general ? physics.is_isotropic : physics.is_definite && physics.components() == 1) {
    if (const auto sampler = material_sampler(nodes, batch, form, ranges); sampler->is_valid) {
      Block block = Builder(nodes, batch, physics.components(), *sampler).block();
      if (sampler->is_valid) return block;
    }
  }
  return Builder(nodes, batch, physics.components(), *jacobian_sampler(nodes, batch, form, ranges)).block();
}

}  // namespace hangfem
