#include "fem/stiffness_tables.h"

#include <algorithm>
#include <map>

#include "fem/quadrature.h"

namespace hangfem {
namespace {

ElementTables make_element_tables(const Element& element) {
  const Tabulation& rule = tabulation(element);
  const int dimension = element.dimension();
  const std::size_t nodes = element.node_count();
  Array<double> gradients;
  Array<double> matrices(nodes * nodes * term_count(dimension));
  for (std::size_t q = 0; q < rule.points.size(); ++q) {
    double* entry = matrices.data();
    for (const Vec3& row : rule.gradients[q]) {
      gradients.insert(gradients.end(), row.begin(), row.begin() + dimension);
      for (const Vec3& column : rule.gradients[q]) {
        for (int a = 0; a < dimension; ++a) {
          for (int b = 0; b < dimension; ++b) entry[term_of(a, b)] += rule.points[q].weight * row[a] * column[b];
        }
        entry += term_count(dimension);
      }
    }
  }
  return {static_cast<int>(rule.points.size()), Reals(std::move(gradients)), Reals(std::move(matrices))};
}

std::array<int, 9> neighbouring_rows(const Lattice& lattice, int node) {
  std::array<int, 9> rows{};
  rows.fill(node);
  const Point& centre = lattice.points()[node];
  for (int offset = 0; offset < box_size; ++offset) {
    const int along = offset % 3 - 1;
    const int other = lattice.node_at({centre[0] + along, centre[1] + offset / 3 % 3 - 1, centre[2] + offset / 9 - 1});
    if (other >= 0 && in_stencil(lattice.element().shape(), offset)) rows[offset / 3] = other - along;
  }
  return rows;
}

// Sums the cells' matrices into the stencil of each node in `examples`.
Array<double> stencil_weights(const Lattice& lattice, const std::vector<int>& examples) {
  const int terms = term_count(lattice.element().dimension());
  const int nodes = lattice.element().node_count();
  const auto* matrices = element_tables(lattice.element()).matrices.as<double>();
  Array<double> weights(examples.size() * box_size * terms);
  for (int cell = 0; cell < lattice.cell_count(); ++cell) {
    const std::span<const int> numbers = lattice.cell_nodes(cell);
    const std::array<int, 6> term = region_terms(lattice.cell(cell).axes);
    for (int i = 0; i < nodes; ++i) {
      const auto stencil = std::find(examples.begin(), examples.end(), numbers[i]) - examples.begin();
      for (int j = 0; j < nodes && stencil < std::ssize(examples); ++j) {
        const Point& from = lattice.points()[numbers[i]];
        const Point& to = lattice.points()[numbers[j]];
        const auto offset = box_size / 2 + (to[0] - from[0]) + 3 * (to[1] - from[1]) + 9 * (to[2] - from[2]);
        for (int m = 0; m < terms; ++m) {
          weights[(stencil * box_size + offset) * terms + term[m]] += matrices[(i * nodes + j) * terms + m];
        }
      }
    }
  }
  return weights;
}

StencilTables make_stencil_tables(const Lattice& lattice) {
  const ShapeTable& shape = table(lattice.element().shape());
  StencilTables result;
  std::map<FacetSet, int> stencils;
  std::vector<int> examples;
  for (int node = 0; node < lattice.node_count(); ++node) {
    const auto [entry, is_new] =
        stencils.try_emplace(shape.facets_at(lattice.points()[node], lattice.size()), examples.size());
    if (is_new) examples.push_back(node);
    // Rows end on facets, so equal stencils are consecutive only within a row.
    if (node == 0 || result.segments.back().stencil != entry->second) {
      result.segments.push_back({node, 0, entry->second, neighbouring_rows(lattice, node)});
    }
    ++result.segments.back().count;
  }
  result.stencil_count = static_cast<int>(examples.size());
  result.weights = Reals(stencil_weights(lattice, examples));
  return result;
}

}  // namespace

std::array<int, 6> region_terms(const Axes& axes) {
  std::array<int, 6> terms{};
  for (int a = 0; a < 3; ++a) {
    for (int b = 0; b <= a; ++b) terms[term_of(a, b)] = term_of(axes[a], axes[b]);
  }
  return terms;
}

const ElementTables& element_tables(const Element& element) {
  static std::map<const Element*, ElementTables> known;
  const auto [entry, is_new] = known.try_emplace(&element);
  if (is_new) entry->second = make_element_tables(element);
  return entry->second;
}

const StencilTables& stencil_tables(const Lattice& lattice) {
  static std::map<const Lattice*, StencilTables> known;
  const auto [entry, is_new] = known.try_emplace(&lattice);
  if (is_new) entry->second = make_stencil_tables(lattice);
  return entry->second;
}

}  // namespace hangfem
