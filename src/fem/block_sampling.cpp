#include "fem/block_sampling.h"

#include <algorithm>

#include "fem/quadrature.h"
#include "fem/stiffness_tables.h"

namespace hangfem {
namespace {

constexpr std::size_t width = batch_width;
// Gmsh's right angles are only right to about this.
constexpr double angle_noise = 1e-10;

class Sampler {
 public:
  Sampler(const CoarseMesh& mesh, const Batch& batch, const Form& form, int components, std::span<Range> stiffness)
      : mesh_(mesh), batch_(batch), form_(form), components_(components), stiffness_(stiffness) {
    const auto reacts = [&](const Cell& root) { return form.reaction.in(root.tree()).constant() != 0.0; };
    const bool has_mass = std::any_of(batch.roots.begin(), batch.roots.end(), reacts);
    terms_ = components > 1 ? all_terms(dimension_) : term_count(dimension_) + (has_mass ? 1 : 0);
  }

  [[nodiscard]] Block block() const {
    const Element& element = lattice_.element();
    std::vector<Material> materials;
    for (int lane = 0; lane < batch_.lanes() && batch_.affine && lane == std::ssize(materials); ++lane) {
      if (const std::optional<Material> material = only_material(lane)) materials.push_back(*material);
    }
    if (std::ssize(materials) == batch_.lanes()) return uniform(materials);
    Block varying = at_points(Block::Kind::points);
    // These have fewer entries than terms at points.
    const bool is_small =
        element.degree() == 1 || (element.degree() == 2 && simplex_axes(element.shape()) == dimension_);
    return components_ == 1 && is_small ? stored(varying) : std::move(varying);
  }

 private:
  [[nodiscard]] Material material_at(int lane, const CellMap& map, const Vec3& xi) const {
    const int tree = batch_.roots[lane].tree();
    const Material material = form_.at(tree, map.position(xi));
    stiffness_[tree].add(material.stiffness);
    return material;
  }

  // The material, if it is the same at all quadrature points of a region.
  [[nodiscard]] std::optional<Material> only_material(int lane) const {
    const Cell& root = batch_.roots[lane];
    if (form_.constant_in(root.tree())) return material_at(lane, mesh_.map(root), rule_.front().xi);
    std::optional<Material> first;
    for (int cell = 0; cell < lattice_.cell_count(); ++cell) {
      const CellMap map = mesh_.map(lattice_.cell(cell, root));
      for (const QuadraturePoint& point : rule_) {
        const Material material = material_at(lane, map, point.xi);
        if (first && material != *first) return std::nullopt;
        first = material;
      }
    }
    return first;
  }

  // The terms that couple test component i with component j, as [term][lane].
  void write_terms(const Frame& inverse, double volume, const Material& material, int i, int j, double* lane) const {
    const auto metric = [&](int a, int b) {
      const double own = i == j ? material.stiffness * dot(inverse[a], inverse[b]) : 0;
      if (components_ == 1) return volume * own;
      return volume * (own + material.stiffness * inverse[a][j] * inverse[b][i] +
                       material.lambda * inverse[a][i] * inverse[b][j]);
    };
    for (int b = 0; b < dimension_; ++b) {
      for (int a = 0; a <= b; ++a) {
        const double skew = i == j ? 0 : (metric(a, b) - metric(b, a)) / 2;
        lane[term_of(a, b) * width] = metric(a, b) - skew;
        if (i != j && a != b) lane[skew_term_of(dimension_, a, b) * width] = skew;
      }
    }
    if (terms_ > term_count(dimension_)) lane[term_count(dimension_) * width] = volume * material.reaction;
  }

  void write_point(const Frame& inverse, double volume, const Material& material, double* lane) const {
    if (components_ == 1) return write_terms(inverse, volume, material, 0, 0, lane);
    const double scale = std::sqrt(volume * material.stiffness);
    for (int m = 0; m < terms_ - 1; ++m) lane[m * width] = scale * inverse[m / dimension_][m % dimension_];
    lane[(terms_ - 1) * width] = material.lambda / material.stiffness;
  }

  [[nodiscard]] bool has_right_angles(const Frame& jacobian) const {
    for (int b = 0; b < dimension_; ++b) {
      for (int a = 0; a < b; ++a) {
        if (std::abs(dot(jacobian[a], jacobian[b])) > angle_noise * norm(jacobian[a]) * norm(jacobian[b])) return false;
      }
    }
    return true;
  }

  [[nodiscard]] Block uniform(const std::vector<Material>& materials) const {
    const Element& element = lattice_.element();
    bool is_box = is_tensor_product(element) && element.degree() > 1 && components_ == 1;
    Array<double> values(width * terms_ * components_ * components_);
    for (int lane = 0; lane < batch_.lanes(); ++lane) {
      Frame jacobian = mesh_.map(batch_.roots[lane]).jacobian({});
      for (int a = 0; a < dimension_; ++a) jacobian[a] = std::ldexp(1.0, -lattice_.depth()) * jacobian[a];
      is_box = is_box && has_right_angles(jacobian);
      for (int pair = 0; pair < components_ * components_; ++pair) {
        write_terms(dual(jacobian), std::abs(determinant(jacobian)), materials[lane], pair / components_,
                    pair % components_, &values[width * pair * terms_ + lane]);
      }
    }
    // Sum factorisation overtakes the dense matrix here.
    if (!is_box && is_tensor_product(element) && element.degree() > (components_ == 1 ? 2 : 1)) {
      return at_points(Block::Kind::shared_points);
    }
    for (int b = 0; b < dimension_ && is_box; ++b) std::fill_n(&values[term_of(0, b) * width], b * width, 0.0);
    return {lattice_, components_, is_box ? Block::Kind::box : Block::Kind::uniform, terms_, std::move(values)};
  }

  [[nodiscard]] Block at_points(Block::Kind kind) const {
    const int cells = kind == Block::Kind::points ? lattice_.cell_count() : 1;
    Array<double> values(cells * rule_.size() * terms_ * width);
    for (int cell = 0; cell < cells; ++cell) {
      for (int lane = 0; lane < batch_.lanes(); ++lane) {
        sample_cell(cell, lane, &values[cell * rule_.size() * terms_ * width + lane]);
      }
    }
    return {lattice_, components_, kind, terms_, std::move(values)};
  }

  void sample_cell(int cell, int lane, double* values) const {
    const CellMap map = mesh_.map(lattice_.cell(cell, batch_.roots[lane]));
    const bool constant = form_.constant_in(batch_.roots[lane].tree());
    Material material;
    Frame inverse{};
    double volume = 0;
    for (std::size_t q = 0; q < rule_.size(); ++q) {
      if (q == 0 || !constant) material = material_at(lane, map, rule_[q].xi);
      if (q == 0 || !batch_.affine) {
        const Frame jacobian = map.jacobian(rule_[q].xi);
        inverse = dual(jacobian);
        volume = std::abs(determinant(jacobian));
      }
      write_point(inverse, rule_[q].weight * volume, material, values + q * terms_ * width);
    }
  }

  [[nodiscard]] Block stored(const Block& varying) const {
    BlockAssembler assembler(lattice_, components_);
    std::vector<double> matrices;
    for (int cell = 0; cell < lattice_.cell_count(); ++cell) {
      varying.cell_matrices(cell, matrices);
      for (int lane = 0; lane < batch_.lanes(); ++lane)
        assembler.add(lane, cell, &matrices[matrices.size() / width * lane]);
    }
    return std::move(assembler).finish();
  }

  const CoarseMesh& mesh_;
  const Batch& batch_;
  const Form& form_;
  int components_;
  std::span<Range> stiffness_;
  const Lattice& lattice_ = *batch_.lattice;
  const std::vector<QuadraturePoint>& rule_ = tabulation(lattice_.element()).points;
  int dimension_ = mesh_.dimension();
  int terms_ = 0;
};

}  // namespace

Block sample_block(const CoarseMesh& mesh, const Batch& batch, const Form& form, int components,
                   std::span<Range> stiffness) {
  return Sampler(mesh, batch, form, components, stiffness).block();
}

}  // namespace hangfem
