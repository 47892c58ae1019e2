#include "fem/operator/physics.h"

namespace hangfem {

FacetMask facets_of(const CoarseMesh& mesh, std::span<const FacetFormula> parts) {
  FacetMask all(mesh.tree_count());
  for (const FacetFormula& part : parts) all = all | part.facets;
  return all;
}

bool Physics::depends_on_cell() const {
  return coefficient.depends_on_cell() || reaction.depends_on_cell() ||
         std::ranges::any_of(equations, &CellFormula::depends_on_cell, &Equation::source);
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
  probe_linear(
      components(), [&](const PointState& u, PointTerms& result) { terms(site, u, result); }, jacobian);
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
