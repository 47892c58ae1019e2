#include <algorithm>

#include "fem/kernels/stiffness_tables.h"
#include "fem/operator/point_sampler.h"

namespace hangfem {
namespace {

class MaterialSampler : public PointSampler {
 public:
  MaterialSampler(const Nodes& nodes, const Batch& batch, const Form& form, std::span<MaterialRange> ranges)
      : mesh_(nodes.mesh()), batch_(batch), physics_(*form.physics), shift_(form.shift), ranges_(ranges) {
    const Physics& physics = physics_;
    const auto reacts = [&](const Cell& root) {
      return shift_ > 0 || physics.reaction.constant_in(root.tree()) != 0.0;
    };
    varies_ = physics.law == Law::general || mesh_.is_axisymmetric() ||
              !std::ranges::all_of(batch.roots, [&](const Cell& root) { return form.is_constant_in(root.tree()); });
    law = physics.law == Law::general ? Law::diffusion : physics.law;
    if (physics.law == Law::general) {
      move_to(0);
    } else {
      has_mass_ = law == Law::diffusion && std::ranges::any_of(batch.roots, reacts);
      if (!varies_) sample_inside();
    }
    terms = law == Law::elasticity ? all_terms(mesh_.dimension()) : term_count(mesh_.dimension());
    terms += has_mass_ || has_hoop_ ? 1 : 0;
  }

  bool has_one_material() override {
    Materials first;
    for (int cell = 0; cell < batch_.lattice->cell_count() && varies_; ++cell) {
      move_to(cell);
      if (cell == 0) first = materials_;
      for (const auto member : {&Materials::stiffness, &Materials::second}) {
        const Array<double>& values = materials_.*member;
        if (values != first.*member || !std::equal(values.begin() + batch_width, values.end(), values.begin()))
          return false;
      }
    }
    varies_ = false;
    return true;
  }

  void sample_cell(int cell, double* result) override {
    move_to(cell);
    const std::vector<QuadraturePoint>& rule = tabulation(batch_.lattice->element()).points;
    geometry_kernels<double>().terms(map_->jacobians(), view(), rule, result);
    for (std::size_t q = 0; q < rule.size() && has_hoop_; ++q) {
      at(result, (q + 1) * terms - 1) =
          (rule[q].weight * map_->volume(q) * at(material(0), q)).sqrt() / at(map_->positions().coordinates[0], q);
    }
  }

  std::optional<Array<double>> sample_scaled() override {
    if (law != Law::diffusion || has_mass_) return std::nullopt;
    const std::vector<QuadraturePoint>& rule = tabulation(batch_.lattice->element()).points;
    Array<double> values(static_cast<std::size_t>(terms) * batch_width);
    values.reserve(values.size() + batch_.lattice->cell_count() * rule.size() * batch_width);
    std::ranges::fill(materials_.stiffness, 1);
    sample_regions(values.data());
    for (int cell = 0; cell < batch_.lattice->cell_count(); ++cell) {
      move_to(cell);
      for (std::size_t q = 0; q < rule.size(); ++q) at(materials_.stiffness.data(), q) *= rule[q].weight;
      values.insert(values.end(), materials_.stiffness.begin(), materials_.stiffness.end());
    }
    return values;
  }

  void sample_regions(double* result) override {
    alignas(64) std::array<Lanes, 9> columns;
    for (int lane = 0; lane < batch_width; ++lane) {
      const Frame jacobian = mesh_.map(batch_.root_or_first(lane)).jacobian({});
      for (int e = 0; e < 9; ++e) columns[e][lane] = jacobian[e / 3][e % 3] / (1 << batch_.lattice->depth());
    }
    const std::array<QuadraturePoint, 1> rule{{{{}, 1}}};
    geometry_kernels<double>().terms(
        {columns[0].data(), mesh_.dimension(), batch_width, std::ptrdiff_t{3} * batch_width, 0}, view(), rule, result);
  }

  [[nodiscard]] const double* material(int number) const override {
    return (number == 0 ? materials_.stiffness : materials_.second).data();
  }

 private:
  [[nodiscard]] MaterialPoints view() const {
    return {law, terms, material(0), material(1), varies_ ? batch_width : 0};
  }

  // At one point of each region.
  void sample_inside() {
    std::array<Lanes, 3> inside;
    for (int lane = 0; lane < batch_width; ++lane) {
      const Vec3 position = mesh_.map(batch_.root_or_first(lane)).position(inner_xi(batch_.roots[0].shape));
      for (int a = 0; a < 3; ++a) inside[a][lane] = position[a];
    }
    sample(0, {{inside[0].data(), inside[1].data(), inside[2].data()}, batch_width});
  }

  void move_to(int cell) {
    if (!map_) map_.emplace(mesh_, batch_);  // Most batches never need it.
    map_->move_to(cell);
    if (varies_) sample(cell, map_->positions());
    for (std::size_t q = 0; mesh_.is_axisymmetric() && q < map_->positions().count / batch_width; ++q) {
      at(materials_.stiffness.data(), q) *= map_->turn(q);
      if (!has_hoop_) at(materials_.second.data(), q) *= map_->turn(q);
    }
  }

  void sample(int cell, const Positions& positions) {
    const bool is_first = materials_.stiffness.empty();
    materials_.stiffness.resize(positions.count);
    materials_.second.resize(positions.count);
    is_valid = is_valid && physics_.materials(batch_, cell, positions, materials_);
    if (shift_ > 0) {
      capacities_.resize(positions.count);
      physics_.capacity.evaluate(batch_, cell, positions, capacities_.data(), Bounds::positive());
      for (std::size_t i = 0; i < positions.count; ++i) materials_.second[i] += shift_ * capacities_[i];
    }
    if (physics_.law == Law::general && !has_mass_ && std::ranges::max(materials_.second) > 0) {
      has_mass_ = is_first;  // A general law need not show its reaction in the first cell, and then has too few terms.
      is_valid = is_valid && is_first;
    }
    if (!is_valid) return;
    add_to_ranges(materials_.stiffness, &MaterialRange::stiffness);
    if (has_mass_) add_to_ranges(materials_.second, &MaterialRange::reaction);
  }

  void add_to_ranges(const Array<double>& values, Range MaterialRange::*member) {
    Lanes lowest = at(values.data(), 0);
    Lanes highest = lowest;
    for (std::size_t q = 1; q < values.size() / batch_width; ++q) {
      lowest = lowest.min(at(values.data(), q));
      highest = highest.max(at(values.data(), q));
    }
    for (int lane = 0; lane < batch_.lanes(); ++lane) {
      Range& range = ranges_[batch_.roots[lane].tree()].*member;
      range = {std::min(range.lowest, lowest[lane]), std::max(range.highest, highest[lane])};
    }
  }

  const CoarseMesh& mesh_;
  const Batch& batch_;
  const Physics& physics_;
  double shift_;
  std::span<MaterialRange> ranges_;
  bool varies_ = false;
  bool has_mass_ = false;
  bool has_hoop_ = mesh_.is_axisymmetric() && physics_.law == Law::elasticity;
  std::optional<BatchMap> map_;
  Array<double> capacities_;
  Materials materials_;  // of the last cell, or of the regions
};

}  // namespace

std::unique_ptr<PointSampler> material_sampler(const Nodes& nodes, const Batch& batch, const Form& form,
                                               std::span<MaterialRange> ranges) {
  return std::make_unique<MaterialSampler>(nodes, batch, form, ranges);
}

}  // namespace hangfem
