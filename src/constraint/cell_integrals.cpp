#include "constraint/cell_integrals.h"

#include <bit>
#include <numeric>

namespace hangfem {

// One more degree than a product needs integrates convection well enough.
CellIntegrals::CellIntegrals(const FunctionSpace& space, const Form& form, std::span<const double> u)
    : space_(&space),
      form_(&form),
      u_(space, u, [&](Shape shape) { return tabulation(element(shape, space.nodes().basis()), 1).points; }) {}

Site CellIntegrals::site(int point) const {
  Site site = u_.site(point);
  site.ease = form_->ease;
  return site;
}

const Dense<double>& CellIntegrals::functions(int component, int slot) const {
  const ShapeFunctions& all = u_.functions()[space_->field_of_component(component)];
  return slot == value_slot ? all.values : all.derivatives[slot];
}

void CellIntegrals::add_residual(int cell, std::span<double> residual) {
  u_.move_to(cell);
  terms_.resize(u_.point_count());
  for (int q = 0; q < u_.point_count(); ++q) form_->physics->terms(site(q), u_.state(q), terms_[q]);
  for (int c = 0; c < space_->components(); ++c) {
    const int field = space_->field_of_component(c);
    const ShapeFunctions& tests = u_.functions()[field];
    const std::span<const int> nodes = space_->cell_nodes(field, cell);
    const int axes = !space_->field(field).is_multiplier || site(0).unstable ? u_.functions().dimension() : 0;
    at_nodes_.assign(nodes.size(), 0);
    const auto add = [&](double factor, const double* row) {
      for (std::size_t i = 0; i < nodes.size(); ++i) at_nodes_[i] += factor * row[i];
    };
    for (int q = 0; q < u_.point_count(); ++q) {
      const double volume = u_.functions().volumes()[q];
      add(volume * terms_[q][c].value, tests.values[q]);
      for (int a = 0; a < axes; ++a) add(volume * terms_[q][c].gradient[a], tests.derivatives[a][q]);
    }
    const std::span<double> own = space_->component(residual, c);
    for (std::size_t i = 0; i < nodes.size(); ++i) own[nodes[i]] += at_nodes_[i];
  }
}

template <class Factor>
void CellIntegrals::combine(int trial, unsigned slots, const Factor& factor) {
  const int count = functions(trial, value_slot).columns();
  combined_.reset(u_.point_count(), count);
  for (; slots != 0; slots &= slots - 1) {
    const int slot = std::countr_zero(slots);
    const Dense<double>& trials = functions(trial, slot);
    for (int q = 0; q < u_.point_count(); ++q) {
      const double weight = factor(q, slot);
      const double* from = trials[q];
      double* to = combined_[q];
      for (int i = 0; i < count; ++i) to[i] += weight * from[i];
    }
  }
}

// One product of dense matrices serves all slots of the trial functions.
void CellIntegrals::add_block(int test, int test_slot, int trial) {
  const unsigned slots = jacobians_.front().trial_slots(test, test_slot, trial);
  if (slots == 0) return;
  const auto entry = [&](int q, int slot) { return jacobians_[q](test, test_slot, trial, slot); };
  const bool alone = std::has_single_bit(slots);
  const int first = std::countr_zero(slots);
  weights_ = u_.functions().volumes();
  for (int q = 0; q < u_.point_count() && alone; ++q) weights_[q] *= entry(q, first);
  if (!alone) combine(trial, slots, entry);
  add_weighted_product(functions(test, test_slot), weights_.data(), alone ? functions(trial, first) : combined_,
                       matrix_, offsets_[test], offsets_[trial]);
}

void CellIntegrals::add_upwinding(int component) {
  combine(component, (1U << u_.functions().dimension()) - 1,
          [&](int q, int a) { return jacobians_[q].wind(component)[a]; });
  weights_ = u_.functions().volumes();
  for (int q = 0; q < u_.point_count(); ++q) {
    const double rate = std::accumulate(combined_[q], combined_[q] + combined_.columns(), 0.0,
                                        [](double sum, double x) { return sum + std::abs(x); });
    weights_[q] *= streamline_diffusion(form_->upwinding, rate, jacobians_[q].wind(component),
                                        jacobians_[q].diffusivity(component));
  }
  add_weighted_product(combined_, weights_.data(), combined_, matrix_, offsets_[component], offsets_[component]);
}

const Dense<double>& CellIntegrals::jacobian(int cell) {
  u_.move_to(cell);
  const int count = space_->components();
  const std::optional<int>& multiplier = form_->physics->multiplier;
  for (int c = 0; c < count; ++c) offsets_[c + 1] = offsets_[c] + functions(c, value_slot).columns();
  matrix_.reset(offsets_[count], offsets_[count]);
  jacobians_.resize(std::max<std::size_t>(jacobians_.size(), u_.point_count()));
  for (int q = 0; q < u_.point_count(); ++q) {
    PointJacobian& own = jacobians_[q];
    own.clear();
    form_->physics->linearise(site(q), u_.state(q), own);
    if (multiplier && form_->compressibility != 0)
      own.set(*multiplier, value_slot, *multiplier, value_slot, -form_->compressibility / own.diffusivity(0));
  }
  for (int test = 0; test < count; ++test) {
    for (int k = 0; k < 4 * count; ++k) add_block(test, k % 4, k / 4);
    if (form_->upwinding != 0 && test != multiplier) add_upwinding(test);
  }
  return matrix_;
}

}  // namespace hangfem
