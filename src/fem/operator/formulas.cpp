#include "fem/operator/formulas.h"

#include "base/reals.h"

namespace hangfem {
namespace {

// Only in the lanes that have this formula. It may be out of bounds in another group's cells.
void evaluate_in_lanes(const Formula& formula, std::span<const Formula* const> by_lane, const Positions& positions,
                       double* values, const Bounds& bounds) {
  Array<double> all(positions.count);
  formula.sample(positions, all.data());
  for (std::size_t i = 0; i < positions.count; ++i) {
    if (by_lane[i % batch_width] == &formula)
      values[i] = bounds.hold(all[i]) ? all[i] : formula.checked(all[i], positions[i], bounds);
  }
}

}  // namespace

CellFormula CellFormula::plus(const std::string& name, const std::function<double(const Vec3&)>& function,
                              std::function<void(const Cell&)> on_entry) const {
  CellFormula sum = *this;
  for (Formula& each : sum.formulas_)
    each = Formula(name, [function, own = each](const Vec3& position) { return own(position) + function(position); });
  sum.on_entry_ = [before = *this, on_entry = std::move(on_entry)](const Cell& cell) {
    std::ignore = before.in(cell);
    on_entry(cell);
  };
  return sum;
}

void CellFormula::enter(const Formula& formula, const Cell& cell) const {
  if (on_entry_) return on_entry_(cell);
  const CellMap map = mesh_->map(cell);
  formula.enter(map.centre(), map.diameter());
}

void CellFormula::evaluate(const Batch& batch, int cell, const Positions& positions, double* values,
                           const Bounds& bounds, const double* u) const {
  if (depends_on_cell() || on_entry_ || (u != nullptr && depends_on_u())) {
    for (int lane = 0; lane < batch_width; ++lane) {
      const Formula& own = in(batch.lattice->cell(cell, batch.root_or_first(lane)));
      for (std::size_t i = lane; i < positions.count; i += batch_width)
        values[i] = own.tried(positions[i], u != nullptr ? u[i] : 0, bounds);
    }
    return;
  }
  std::array<const Formula*, batch_width> formulas{};
  for (int lane = 0; lane < batch_width; ++lane) formulas[lane] = &of_tree(batch.root_or_first(lane).tree());
  if (std::ranges::count(formulas, formulas[0]) == batch_width) return formulas[0]->evaluate(positions, values, bounds);
  for (int first = 0; first < batch_width; ++first) {
    const Formula* formula = formulas[first];
    if (std::ranges::find(formulas, formula) < formulas.begin() + first) continue;
    evaluate_in_lanes(*formula, formulas, positions, values, bounds);
  }
}

}  // namespace hangfem
