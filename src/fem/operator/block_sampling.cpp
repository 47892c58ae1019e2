#include "fem/operator/block_sampling.h"

#include <algorithm>

#include "fem/kernels/lane_kernels.h"
#include "fem/kernels/stiffness_tables.h"
#include "fem/operator/coefficients.h"

namespace hangfem {
namespace {

constexpr std::size_t width = batch_width;
// Gmsh's right angles are only right to about this.
constexpr double angle_noise = 1e-10;

class Sampler {
 public:
  Sampler(const Nodes& nodes, const Batch& batch, const Form& form, std::span<MaterialRange> ranges)
      : nodes_(nodes), batch_(batch), form_(form), coefficients_(form, batch, ranges) {
    for (int lane = 0; lane < batch.lanes(); ++lane) {
      const Cell& root = batch.roots[lane];
      if (form.physics->law != Law::general && form.physics->is_constant_in(root.tree())) {
        coefficients_.sample(lane, nodes.mesh().map(root).position(inner_xi(root.shape)));
      } else {
        varying_lanes_.push_back(lane);
      }
    }
  }

  [[nodiscard]] Block block() && {
    // These have fewer entries than terms at points.
    const bool is_small =
        components_ == 1 &&
        (element_.degree() == 1 || (element_.degree() == 2 && simplex_axes(element_.shape()) == dimension_));
    if (law_ != Law::general && batch_.affine && has_one_material()) return uniform();
    if (is_small) return stored();
    const bool repeats = law_ == Law::general && batch_.affine && is_tensor_product(element_) && has_one_material();
    return at_points(repeats ? Block::Kind::shared_points : Block::Kind::points);
  }

 private:
  // Most batches never need it.
  BatchPoints& points() { return points_ ? *points_ : points_.emplace(nodes_, batch_, form_.state, form_.ease); }

  void sample_point(std::size_t q) {
    points().select(q);
    for (const int lane : varying_lanes_) coefficients_.sample(lane, points());
  }

  // Whether each region has the same at all its quadrature points.
  [[nodiscard]] bool has_one_material() {
    std::vector<Lanes> first;
    const auto same = [](const Lanes& a, const Lanes& b) { return (a == b).all(); };
    for (int cell = 0; cell < lattice_.cell_count() && !varying_lanes_.empty(); ++cell) {
      points().move_to(cell);
      for (std::size_t q = 0; q < points().count(); ++q) {
        sample_point(q);
        if (first.empty()) first = coefficients_.values();
        if (!std::ranges::equal(coefficients_.values(), first, same)) return false;
      }
    }
    return true;
  }

  [[nodiscard]] bool is_diagonal(const double* metric) const {
    for (int b = 0; b < dimension_; ++b) {
      for (int a = 0; a < b; ++a) {
        const Lanes size = (at(metric, term_of(a, a)) * at(metric, term_of(b, b))).sqrt();
        if ((at(metric, term_of(a, b)).abs() > angle_noise * size).any()) return false;
      }
    }
    return true;
  }

  [[nodiscard]] Block uniform() {
    Lanes volume = Lanes::Zero();
    LaneFrame inverse;
    inverse.fill({volume, volume, volume});
    for (int lane = 0; lane < batch_.lanes(); ++lane) {
      Frame jacobian = nodes_.mesh().map(batch_.roots[lane]).jacobian({});
      for (int a = 0; a < dimension_; ++a) jacobian[a] = 1.0 / (1 << lattice_.depth()) * jacobian[a];
      volume[lane] = std::abs(determinant(jacobian));
      const Frame rows = dual(jacobian);
      for (int k = 0; k < 9; ++k) inverse[k / 3][k % 3][lane] = rows[k / 3][k % 3];
    }
    Array<double> values(width * terms_ * components_ * components_);
    for (int pair = 0; pair < components_ * components_; ++pair) {
      coefficients_.write_pair(inverse, volume, pair / components_, pair % components_, &values[width * pair * terms_]);
    }
    const bool is_box =
        law_ == Law::diffusion && is_tensor_product(element_) && element_.degree() > 1 && is_diagonal(values.data());
    // Sum factorisation overtakes the dense matrix here.
    if (!is_box && is_tensor_product(element_) && element_.degree() > (law_ == Law::diffusion ? 2 : 1)) {
      return at_points(Block::Kind::shared_points);
    }
    for (int b = 0; b < dimension_ && is_box; ++b) std::fill_n(&values[term_of(0, b) * width], b * width, 0.0);
    return {lattice_, components_, is_box ? Block::Kind::box : Block::Kind::uniform, terms_, std::move(values)};
  }

  // [point][term], until the next call.
  Array<double>& sample_cell(int cell) {
    points().move_to(cell);
    in_cell_.resize(points().count() * terms_ * width);
    for (std::size_t q = 0; q < points().count(); ++q) {
      sample_point(q);
      coefficients_.write_point(points().inverse(), points().volume(), &in_cell_[q * terms_ * width]);
    }
    return in_cell_;
  }

  [[nodiscard]] Block at_points(Block::Kind kind) {
    const int cells = kind == Block::Kind::points ? lattice_.cell_count() : 1;
    Array<double> values;
    values.reserve(cells * points().count() * terms_ * width);
    for (int cell = 0; cell < cells; ++cell) {
      const Array<double>& terms = sample_cell(cell);
      values.insert(values.end(), terms.begin(), terms.end());
    }
    return {lattice_, components_, kind, terms_, std::move(values), law_};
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
    const Pattern& entries = pattern(lattice_);
    const std::vector<double>& table = triangle_table(element_, terms_);
    const std::size_t n = element_.node_count();
    const std::size_t size = entries.columns.size() * width;
    const int sides = law_ == Law::general ? 2 : 1;
    Array<double> values(sides * size);
    Array<double> below(n * (n + 1) / 2 * width);
    Array<double> above(sides == 2 ? below.size() : 0);
    for (int cell = 0; cell < lattice_.cell_count(); ++cell) {
      Array<double>& terms = sample_cell(cell);
      lane_kernels<double>().multiply_dense(table, n * (n + 1) / 2, terms.data(), below.data());
      if (sides == 2) {
        transpose(terms);
        lane_kernels<double>().multiply_dense(table, n * (n + 1) / 2, terms.data(), above.data());
      }
      const std::span<const int> nodes = lattice_.cell_nodes(cell);
      const int* targets = &entries.cell_entries[cell * n * n];
      for (std::size_t i = 0, k = 0; i < n; ++i) {
        for (std::size_t j = 0; j <= i; ++j, ++k) {
          // The lattice may number the two nodes the other way round.
          const bool turned = sides == 2 && nodes[j] > nodes[i];
          at(values.data(), targets[i * n + j]) += at((turned ? above : below).data(), k);
          if (sides == 2) at(&values[size], targets[i * n + j]) += at((turned ? below : above).data(), k);
        }
      }
    }
    return {lattice_, components_, Block::Kind::stored, sides, std::move(values)};
  }

  const Nodes& nodes_;
  const Batch& batch_;
  const Form& form_;
  Coefficients coefficients_;  // at the point that was sampled last
  const Lattice& lattice_ = *batch_.lattice;
  const Element& element_ = lattice_.element();
  int dimension_ = element_.dimension();
  int components_ = nodes_.basis().components;
  Law law_ = coefficients_.law();
  int terms_ = coefficients_.count();
  std::vector<int> varying_lanes_;
  std::optional<BatchPoints> points_;
  Array<double> in_cell_;
};

}  // namespace

Block sample_block(const Nodes& nodes, const Batch& batch, const Form& form, std::span<MaterialRange> ranges) {
  return Sampler(nodes, batch, form, ranges).block();
}

}  // namespace hangfem
