#include "fem/operator/block_sampling.h"

#include <algorithm>

#include "fem/kernels/batch_map.h"
#include "fem/kernels/lane_kernels.h"
#include "fem/kernels/stiffness_tables.h"

namespace hangfem {
namespace {

constexpr std::size_t width = batch_width;
// Gmsh's right angles are only right to about this.
constexpr double angle_noise = 1e-10;

// Idle lanes have no volume, so their material does not matter.
struct Materials {
  Lanes stiffness = Lanes::Ones();
  Lanes lambda = Lanes::Zero();
  Lanes reaction = Lanes::Zero();

  bool operator==(const Materials& other) const {
    return (stiffness == other.stiffness && lambda == other.lambda && reaction == other.reaction).all();
  }
};

class Sampler {
 public:
  Sampler(const CoarseMesh& mesh, const Batch& batch, const Form& form, int components, std::span<MaterialRange> ranges)
      : mesh_(mesh), batch_(batch), form_(form), components_(components), ranges_(ranges) {
    const auto reacts = [&](const Cell& root) { return form.reaction.in(root.tree()).constant() != 0.0; };
    const bool has_mass = std::any_of(batch.roots.begin(), batch.roots.end(), reacts);
    terms_ = components > 1 ? all_terms(dimension_) : term_count(dimension_) + (has_mass ? 1 : 0);
    for (int lane = 0; lane < batch.lanes(); ++lane) {
      const Cell& root = batch.roots[lane];
      if (form.constant_in(root.tree())) {
        sample_material(lane, mesh.map(root).position(inner_xi(root.shape)));
      } else {
        varying_lanes_.push_back(lane);
      }
    }
  }

  [[nodiscard]] Block block() && {
    if (batch_.affine && has_one_material()) return uniform();
    // These have fewer entries than terms at points.
    const bool is_small =
        element_.degree() == 1 || (element_.degree() == 2 && simplex_axes(element_.shape()) == dimension_);
    return components_ == 1 && is_small ? stored() : at_points(Block::Kind::points);
  }

 private:
  // Most batches never need it.
  BatchMap& map() { return map_ ? *map_ : map_.emplace(mesh_, batch_); }

  void sample_material(int lane, const Vec3& position) {
    const int tree = batch_.roots[lane].tree();
    const Material material = form_.at(tree, position);
    ranges_[tree].stiffness.add(material.stiffness);
    ranges_[tree].reaction.add(material.reaction);
    materials_.stiffness[lane] = material.stiffness;
    materials_.lambda[lane] = material.lambda;
    materials_.reaction[lane] = material.reaction;
  }

  void sample_materials(std::size_t q) {
    for (const int lane : varying_lanes_) sample_material(lane, map().position(q, lane));
  }

  // Whether each region has the same at all its quadrature points.
  [[nodiscard]] bool has_one_material() {
    std::optional<Materials> first;
    for (int cell = 0; cell < lattice_.cell_count() && !varying_lanes_.empty(); ++cell) {
      map().move_to(cell);
      for (std::size_t q = 0; q < rule_.size(); ++q) {
        sample_materials(q);
        if (!first) first = materials_;
        if (materials_ != *first) return false;
      }
    }
    return true;
  }

  // The terms that couple test component i with component j.
  void write_terms(const LaneFrame& inverse, const Lanes& volume, int i, int j, double* terms) const {
    const Lanes mu = volume * materials_.stiffness;
    const auto metric = [&](int a, int b) -> Lanes {
      if (components_ == 1) return mu * dot(inverse[a], inverse[b]);
      const Lanes coupled =
          mu * inverse[a][j] * inverse[b][i] + volume * materials_.lambda * inverse[a][i] * inverse[b][j];
      return i == j ? coupled + mu * dot(inverse[a], inverse[b]) : coupled;
    };
    for (int b = 0; b < dimension_; ++b) {
      for (int a = 0; a <= b; ++a) {
        at(terms, term_of(a, b)) = metric(a, b);
        if (i == j || a == b) continue;
        at(terms, skew_term_of(dimension_, a, b)) = (metric(a, b) - metric(b, a)) / 2;
        at(terms, term_of(a, b)) -= at(terms, skew_term_of(dimension_, a, b));
      }
    }
    if (terms_ > term_count(dimension_)) at(terms, term_count(dimension_)) = volume * materials_.reaction;
  }

  void write_point(const LaneFrame& inverse, const Lanes& volume, double* terms) const {
    if (components_ == 1) return write_terms(inverse, volume, 0, 0, terms);
    const Lanes scale = (volume * materials_.stiffness).sqrt();
    for (int m = 0; m < terms_ - 1; ++m) at(terms, m) = scale * inverse[m / dimension_][m % dimension_];
    at(terms, terms_ - 1) = materials_.lambda / materials_.stiffness;
  }

  [[nodiscard]] bool has_right_angles(const Frame& jacobian) const {
    for (int b = 0; b < dimension_; ++b) {
      for (int a = 0; a < b; ++a) {
        if (std::abs(dot(jacobian[a], jacobian[b])) > angle_noise * norm(jacobian[a]) * norm(jacobian[b])) return false;
      }
    }
    return true;
  }

  [[nodiscard]] Block uniform() {
    bool is_box = is_tensor_product(element_) && element_.degree() > 1 && components_ == 1;
    Lanes volume = Lanes::Zero();
    LaneFrame inverse;
    inverse.fill({volume, volume, volume});
    for (int lane = 0; lane < batch_.lanes(); ++lane) {
      Frame jacobian = mesh_.map(batch_.roots[lane]).jacobian({});
      for (int a = 0; a < dimension_; ++a) jacobian[a] = 1.0 / (1 << lattice_.depth()) * jacobian[a];
      is_box = is_box && has_right_angles(jacobian);
      volume[lane] = std::abs(determinant(jacobian));
      const Frame rows = dual(jacobian);
      for (int k = 0; k < 9; ++k) inverse[k / 3][k % 3][lane] = rows[k / 3][k % 3];
    }
    // Sum factorisation overtakes the dense matrix here.
    if (!is_box && is_tensor_product(element_) && element_.degree() > (components_ == 1 ? 2 : 1)) {
      return at_points(Block::Kind::shared_points);
    }
    Array<double> values(width * terms_ * components_ * components_);
    for (int pair = 0; pair < components_ * components_; ++pair) {
      write_terms(inverse, volume, pair / components_, pair % components_, &values[width * pair * terms_]);
    }
    for (int b = 0; b < dimension_ && is_box; ++b) std::fill_n(&values[term_of(0, b) * width], b * width, 0.0);
    return {lattice_, components_, is_box ? Block::Kind::box : Block::Kind::uniform, terms_, std::move(values)};
  }

  // [point][term], until the next call.
  const Array<double>& sample_cell(int cell) {
    map().move_to(cell);
    in_cell_.resize(rule_.size() * terms_ * width);
    LaneFrame inverse;
    Lanes volume;
    for (std::size_t q = 0; q < rule_.size(); ++q) {
      sample_materials(q);
      if (q == 0 || !batch_.affine) {
        inverse = map().inverse(q);
        volume = map().volume(q);
      }
      write_point(inverse, rule_[q].weight * volume, &in_cell_[q * terms_ * width]);
    }
    return in_cell_;
  }

  [[nodiscard]] Block at_points(Block::Kind kind) {
    const int cells = kind == Block::Kind::points ? lattice_.cell_count() : 1;
    Array<double> values;
    values.reserve(cells * rule_.size() * terms_ * width);
    for (int cell = 0; cell < cells; ++cell) {
      const Array<double>& terms = sample_cell(cell);
      values.insert(values.end(), terms.begin(), terms.end());
    }
    return {lattice_, components_, kind, terms_, std::move(values)};
  }

  [[nodiscard]] Block stored() {
    const Pattern& entries = pattern(lattice_);
    const std::vector<double>& table = triangle_table(element_, terms_);
    const std::size_t n = element_.node_count();
    Array<double> values(entries.columns.size() * width);
    Array<double> triangle(n * (n + 1) / 2 * width);
    for (int cell = 0; cell < lattice_.cell_count(); ++cell) {
      lane_kernels<double>().multiply_dense(table, n * (n + 1) / 2, sample_cell(cell).data(), triangle.data());
      const int* targets = &entries.cell_entries[cell * n * n];
      for (std::size_t i = 0, k = 0; i < n; ++i) {
        for (std::size_t j = 0; j <= i; ++j, ++k) at(values.data(), targets[i * n + j]) += at(triangle.data(), k);
      }
    }
    return {lattice_, components_, Block::Kind::stored, 0, std::move(values)};
  }

  const CoarseMesh& mesh_;
  const Batch& batch_;
  const Form& form_;
  int components_;
  std::span<MaterialRange> ranges_;
  const Lattice& lattice_ = *batch_.lattice;
  const Element& element_ = lattice_.element();
  const std::vector<QuadraturePoint>& rule_ = tabulation(element_).points;
  int dimension_ = mesh_.dimension();
  int terms_ = 0;
  std::vector<int> varying_lanes_;
  Materials materials_;  // at the point that was sampled last
  std::optional<BatchMap> map_;
  Array<double> in_cell_;
};

}  // namespace

Block sample_block(const CoarseMesh& mesh, const Batch& batch, const Form& form, int components,
                   std::span<MaterialRange> ranges) {
  return Sampler(mesh, batch, form, components, ranges).block();
}

}  // namespace hangfem
