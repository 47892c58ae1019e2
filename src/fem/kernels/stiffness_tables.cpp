#include "fem/kernels/stiffness_tables.h"

#include <Eigen/Core>
#include <algorithm>
#include <map>

#include "base/cached.h"
#include "fem/element/quadrature.h"

namespace hangfem {
namespace {

// Adds each term's product of two shape functions at a point.
void add_products(const Tabulation& rule, std::size_t q, std::size_t i, std::size_t j, const Axes& axes, int dimension,
                  double weight, double* terms) {
  terms[term_count(dimension)] += weight * rule.values[q][i] * rule.values[q][j];
  for (int k = 0; k < dimension; ++k) {
    for (int l = 0; l < dimension; ++l) {
      const double product = weight * rule.gradients[q][i][k] * rule.gradients[q][j][l];
      const int a = axes[k];
      const int b = axes[l];
      terms[term_of(a, b)] += product;
      if (a != b) terms[skew_term_of(dimension, a, b)] += a < b ? product : -product;
    }
  }
}

Reals make_cell_tables(const Element& element, const Axes& axes) {
  const Tabulation& rule = tabulation(element);
  const std::size_t n = element.node_count();
  const int dimension = element.dimension();
  Array<double> tables(n * n * all_terms(dimension));
  for (std::size_t entry = 0; entry < n * n; ++entry) {
    for (std::size_t q = 0; q < rule.points.size(); ++q) {
      add_products(rule, q, entry / n, entry % n, axes, dimension, rule.points[q].weight,
                   &tables[entry * all_terms(dimension)]);
    }
  }
  return Reals(std::move(tables));
}

using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Reals entries_of(const Matrix& matrix) { return Reals({matrix.data(), matrix.data() + matrix.size()}); }

const Tabulation& gradient_rule(const Element& element) {
  return tabulation(element, simplex_axes(element.shape()) == element.dimension() ? -2 : 0);
}

PointTables make_point_tables(const Element& element, const Tabulation& rule, const Axes& axes = {0, 1, 2},
                              bool weighted = false) {
  const int dimension = element.dimension();
  const auto count = static_cast<int>(rule.points.size());
  Matrix forward((dimension + 1) * count, element.node_count());
  for (int i = 0; i < element.node_count(); ++i) {
    for (int q = 0; q < count; ++q) {
      const double factor = weighted ? std::sqrt(rule.points[q].weight) : 1;
      for (int a = 0; a < dimension; ++a) forward(axes[a] * count + q, i) = factor * rule.gradients[q][i][a];
      forward(dimension * count + q, i) = factor * rule.values[q][i];
    }
  }
  Reals linear;
  Reals quadratic;
  for (const auto& [xi, weight] : rule.points) {
    const auto coordinate = [&, &at = xi](int v) { return table(element.shape()).facets[v].distance(at); };
    for (int v = 0; v <= dimension && is_quadratic_simplex(element); ++v) {
      linear.push_back((weighted ? std::sqrt(weight) : 1) * coordinate(v));
      for (int w = 0; w <= v; ++w) quadratic.push_back(16 * coordinate(v) * coordinate(w));
    }
  }
  return {rule.points, count, entries_of(forward), entries_of(forward.transpose()), axes, linear, quadratic};
}

std::vector<double> make_entry_table(const Element& element, int terms, bool diagonal_only) {
  const Tabulation& rule = tabulation(element);
  const int d = element.dimension();
  std::vector<double> table;
  for (int i = 0; i < element.node_count(); ++i) {
    for (int j = diagonal_only ? i : 0; j <= i; ++j) {
      for (std::size_t q = 0; q < rule.points.size(); ++q) {
        std::array<double, general_terms(3)> products{};
        add_products(rule, q, i, j, {0, 1, 2}, d, 1, products.data());
        const auto factor = [&](int node, int a) { return a < d ? rule.gradients[q][node][a] : rule.values[q][node]; };
        for (int m = 0; m < terms && terms == general_terms(d); ++m)
          products[m] = factor(i, m / (d + 1)) * factor(j, m % (d + 1));
        table.insert(table.end(), products.begin(), products.begin() + terms);
      }
    }
  }
  return table;
}

Matrix halved(Matrix matrix) {
  for (Eigen::Index i = 0, j = matrix.cols() - 1; i < j; ++i, --j) {
    matrix.col(i) = (matrix.col(i) + matrix.col(j)) / 2;
    matrix.col(j) = matrix.col(i) - matrix.col(j);
  }
  return matrix;
}

Reals folded(const Matrix& matrix) { return entries_of(halved(halved(matrix).transpose())); }

LineTables make_line_tables(int degree) {
  constexpr int lower_edge = 3;  // y = 0, which has a square's first nodes
  const Tabulation& rule = facet_tabulation(element(Shape::quadrilateral, {degree}), lower_edge);
  const int n = degree + 1;
  Matrix values(n, n);
  Matrix slopes(n, n);
  Matrix weights = Matrix::Zero(n, n);
  for (int q = 0; q < n; ++q) {
    weights(q, q) = rule.points[q].weight;
    for (int i = 0; i < n; ++i) {
      values(q, i) = rule.values[q][i];
      slopes(q, i) = rule.gradients[q][i][0];
    }
  }
  const auto product = [](const Matrix& a, const Matrix& b) { return Matrix(a.lazyProduct(b)); };
  const Matrix weighted = product(values.transpose(), weights);
  Matrix derivatives(n, n);  // of the Lagrange polynomials on the points
  const auto gap = [&](int q, int r) { return rule.points[q].xi[0] - rule.points[r].xi[0]; };
  for (int q = 0; q < n; ++q) {
    derivatives(q, q) = 0;
    for (int r = 0; r < n; ++r) {
      if (r == q) continue;
      derivatives(q, r) = 1 / gap(r, q);
      for (int s = 0; s < n; ++s) derivatives(q, r) *= s == q || s == r ? 1 : gap(q, s) / gap(r, s);
      derivatives(q, q) -= derivatives(q, r);
    }
  }
  return {folded(product(weighted, values)),
          folded(product(product(slopes.transpose(), weights), slopes)),
          entries_of(values),
          {entries_of(halved(values)), entries_of(halved(derivatives)), entries_of(halved(values.transpose())),
           entries_of(halved(derivatives.transpose()))}};
}

Pattern make_pattern(const Lattice& lattice) {
  std::vector<std::vector<int>> rows(lattice.node_count());
  for (int cell = 0; cell < lattice.cell_count(); ++cell) {
    const std::span<const int> nodes = lattice.cell_nodes(cell);
    for (const int row : nodes) {
      std::ranges::copy_if(nodes, std::back_inserter(rows[row]), [&](int column) { return column <= row; });
    }
  }
  Pattern result{.starts = {0}, .columns = {}, .cell_entries = {}, .cell_counts = {}};
  for (std::vector<int>& row : rows) {
    std::sort(row.begin(), row.end());
    std::unique_copy(row.begin(), row.end(), std::back_inserter(result.columns));
    result.starts.push_back(static_cast<int>(result.columns.size()));
  }
  result.cell_counts = std::vector<int>(result.columns.size());
  const auto first = result.columns.begin();
  for (int cell = 0; cell < lattice.cell_count(); ++cell) {
    for (const int i : lattice.cell_nodes(cell)) {
      for (const int j : lattice.cell_nodes(cell)) {
        const auto [column, row] = std::minmax(i, j);
        const auto entry = std::lower_bound(first + result.starts[row], first + result.starts[row + 1], column) - first;
        result.cell_entries.push_back(static_cast<int>(entry));
        if (j <= i) ++result.cell_counts[entry];
      }
    }
  }
  return result;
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
  const int terms = all_terms(lattice.element().dimension());
  const int nodes = lattice.element().node_count();
  std::vector<int> stencils(lattice.node_count(), -1);
  for (int s = 0; s < std::ssize(examples); ++s) stencils[examples[s]] = s;
  Array<double> weights(examples.size() * box_size * terms);
  for (int cell = 0; cell < lattice.cell_count(); ++cell) {
    const std::span<const int> numbers = lattice.cell_nodes(cell);
    for (int i = 0; i < nodes; ++i) {
      const int stencil = stencils[numbers[i]];
      for (int j = 0; j < nodes && stencil >= 0; ++j) {
        const auto* matrices = cell_tables(lattice.element(), lattice.cell(cell).axes).as<double>();
        const Point& from = lattice.points()[numbers[i]];
        const Point& to = lattice.points()[numbers[j]];
        const auto offset = box_size / 2 + (to[0] - from[0]) + 3 * (to[1] - from[1]) + 9 * (to[2] - from[2]);
        for (int m = 0; m < terms; ++m) {
          weights[(stencil * box_size + offset) * terms + m] += matrices[(i * nodes + j) * terms + m];
        }
      }
    }
  }
  return weights;
}

void keep_distinct(const Array<double>& all, int stride, int terms, StencilTables& tables) {
  std::map<std::vector<long long>, int> known;
  Array<double> distinct;
  tables.stencils.resize(all.size() / stride / box_size);
  for (std::size_t entry = 0; entry < all.size() / stride; ++entry) {
    const auto weight = std::span(all).subspan(entry * stride, stride);
    std::vector<long long> key(terms);  // The weights are simple fractions, up to rounding.
    for (int m = 0; m < terms; ++m) key[m] = std::llround(weight[m] * 1e9);
    const auto [found, is_new] = known.try_emplace(key, known.size());
    if (is_new) distinct.insert(distinct.end(), weight.begin(), weight.end());
    tables.stencils[entry / box_size][entry % box_size] = found->second;
  }
  tables.weight_count = static_cast<int>(known.size());
  tables.weights = Reals(std::move(distinct));
}

StencilTables make_stencil_tables(const Lattice& lattice, int terms) {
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
  keep_distinct(stencil_weights(lattice, examples), all_terms(shape.dimension), terms, result);
  return result;
}

}  // namespace

const Reals& cell_tables(const Element& element, const Axes& axes) {
  return cached(std::pair(&element, 3 * axes[0] + axes[1]), [&] { return make_cell_tables(element, axes); });
}

const std::vector<double>& cell_diagonals(const Element& element, const Axes& axes) {
  return cached(std::pair(&element, 3 * axes[0] + axes[1]), [&] {
    const std::ptrdiff_t terms = all_terms(element.dimension());
    std::vector<double> table;
    for (int i = 0; i < element.node_count(); ++i) {
      const double* entry = cell_tables(element, axes).as<double>() + terms * i * (element.node_count() + 1);
      table.insert(table.end(), entry, entry + terms);
    }
    return table;
  });
}

const PointTables& point_tables(const Element& element, int extra_degree) {
  return cached(std::pair(&element, extra_degree),
                [&] { return make_point_tables(element, tabulation(element, extra_degree)); });
}

PointTables tables_at(const Element& element, std::vector<QuadraturePoint> points) {
  return make_point_tables(element, tabulate(element, std::move(points)));
}

const PointTables& gradient_tables(const Element& element) {
  return cached(&element, [&] { return make_point_tables(element, gradient_rule(element)); });
}

const std::vector<PointTables>& affine_tables(const Lattice& lattice) {
  return cached(&lattice, [&] {
    std::vector<PointTables> tables;
    for (const Lattice::Run& run : lattice.translates()) {
      tables.push_back(
          make_point_tables(lattice.element(), gradient_rule(lattice.element()), lattice.cell(run.first).axes, true));
    }
    return tables;
  });
}

const std::vector<double>& diagonal_table(const Element& element, int terms) {
  return cached(std::pair(&element, terms), [&] { return make_entry_table(element, terms, true); });
}

const std::vector<double>& triangle_table(const Element& element, int terms) {
  return cached(std::pair(&element, terms), [&] { return make_entry_table(element, terms, false); });
}

bool is_tensor_product(const Element& element) {
  return simplex_axes(element.shape()) == 1 && element.basis().family == Family::lagrange;
}

const LineTables& line_tables(int degree) {
  return cached(degree, [&] { return make_line_tables(degree); });
}

const StencilTables& stencil_tables(const Lattice& lattice, int terms) {
  return cached(std::pair(&lattice, terms), [&] { return make_stencil_tables(lattice, terms); });
}

const Pattern& pattern(const Lattice& lattice) {
  return cached(&lattice, [&] { return make_pattern(lattice); });
}

}  // namespace hangfem
