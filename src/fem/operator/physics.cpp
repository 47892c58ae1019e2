#include "fem/operator/physics.h"

namespace hangfem {

FacetMask facets_of(const CoarseMesh& mesh, std::span<const FacetFormula> parts) {
  FacetMask all(mesh.tree_count());
  for (const FacetFormula& part : parts) all = all | part.facets;
  return all;
}

bool Physics::depends_on_cell() const {
  return coefficient.depends_on_cell() || reaction.depends_on_cell() || capacity.depends_on_cell() ||
         std::ranges::any_of(prestrain, &CellFormula::depends_on_cell) ||
         std::ranges::any_of(equations, &CellFormula::depends_on_cell, &Equation::source);
}

bool Physics::has_timed_data() const {
  return std::ranges::any_of(equations, [](const Equation& equation) {
    return equation.source.depends_on_t() ||
           std::ranges::any_of(equation.dirichlet, &Formula::depends_on_t, &FacetFormula::value) ||
           std::ranges::any_of(equation.loads, &Formula::depends_on_t, &FacetFormula::value);
  });
}

bool Physics::has_timed_terms() const {
  return coefficient.depends_on_t() || reaction.depends_on_t() || capacity.depends_on_t() ||
         std::ranges::any_of(robin, &Formula::depends_on_t, &FacetFormula::value);
}

bool Physics::drop_data() {
  const Formula zero("0", "0");
  bool had_any = has_prestress();
  prestrain = {zero, zero};
  for (Equation& equation : equations) {
    had_any = !std::exchange(equation.source, zero).is_zero() || had_any;
    for (FacetFormula& part : equation.loads) had_any = std::exchange(part.value, zero).constant() != 0.0 || had_any;
    // A program's function may well be zero.
    for (FacetFormula& part : equation.dirichlet)
      had_any = std::exchange(part.value, zero).constant().value_or(0) != 0 || had_any;
  }
  return had_any;
}

FacetMask Physics::fixed(const CoarseMesh& mesh, int component) const {
  return facets_of(mesh, equations[component].dirichlet);
}

Field Physics::field_of(const CoarseMesh& mesh, std::string field_name, FieldBasis basis, int first, int count) const {
  basis.basis.components = 1;
  Field field{std::move(field_name), basis, count, fixed(mesh, first)};
  for (int c = first; c < first + count; ++c) field.dirichlet = field.dirichlet - (field.dirichlet - fixed(mesh, c));
  for (int c = first; c < first + count; ++c) {
    Locus& locus = field.given_alone.emplace_back(Locus{fixed(mesh, c) - field.dirichlet});
    for (const FacetFormula& part : equations[c].dirichlet)
      locus.wire.insert(locus.wire.end(), part.wire.begin(), part.wire.end());
    sort_unique(locus.wire);
  }
  const auto is_nowhere = [](const Locus& locus) { return is_empty(locus.facets) && locus.wire.empty(); };
  if (std::ranges::all_of(field.given_alone, is_nowhere)) field.given_alone.clear();
  if (first == 0) field.sliding = sliding;
  return field;
}

std::vector<Field> Physics::fields(const Forest& finest, Basis basis) const {
  return {field_of(finest.mesh(), name, {basis}, 0, components())};
}

void Physics::linearise(const Site& site, const PointState& /*u*/, PointJacobian& jacobian) const {
  for (int column = 0; column < 4 * components(); ++column) {
    PointState unit{};
    PointTerms result{};
    const int slot = column % 4;
    (slot == value_slot ? unit[column / 4].value : unit[column / 4].gradient[slot]) = 1;
    terms(site, unit, result);
    for (int row = 0; row < 4 * components(); ++row) {
      const Term& term = result[row / 4];
      jacobian.set(row / 4, row % 4, column / 4, slot, row % 4 == value_slot ? term.value : term.gradient[row % 4]);
    }
  }
}

double Physics::energy_density(const Site& /*site*/, const PointState& u, const PointTerms& terms) const {
  double sum = 0;
  for (int c = 0; c < components(); ++c) {
    if (law == Law::diffusion || is_definite) {
      sum += dot(terms[c].gradient, u[c].gradient) + (is_definite ? terms[c].value * u[c].value : 0);
    } else if (c != multiplier) {
      sum += terms[c].stiffness * dot(u[c].gradient, u[c].gradient);
    }
  }
  return sum;
}

}  // namespace hangfem
