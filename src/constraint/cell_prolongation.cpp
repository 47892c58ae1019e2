#include "constraint/cell_prolongation.h"

#include <algorithm>
#include <map>

#include "fem/element/cell_polynomials.h"

namespace hangfem {
namespace {

using Table = std::vector<std::vector<double>>;

struct Parent {
  PetscInt first_entry = 0;
  int level = 0;
};

std::vector<Parent> find_parents(const FunctionSpace& coarse, const FunctionSpace& fine, int field) {
  const std::vector<Cell>& all = coarse.cells();
  int last = 0;  // The parents of a run of cells follow each other, so a search is seldom needed.
  const auto parent_of = [&](const TreeOrder& order) {
    const auto holds = [&](int k) {
      return k < std::ssize(all) && all[k].order <= order && (k + 1 == std::ssize(all) || order < all[k + 1].order);
    };
    if (!holds(last) && !holds(++last)) last = coarse.find({.order = order});
    return Parent{coarse.shares(field, coarse.cell_nodes(field, last)[0])[0].unknown, all[last].level};
  };
  // Ranks own runs in tree order, so the answers come back in the order of the cells.
  ByRank<TreeOrder> questions(rank_count(fine.comm()));
  for (const Cell& cell : fine.cells()) questions[coarse.forest().owner(cell.order)].push_back(cell.order);
  return joined(ask(fine.comm(), questions, parent_of));
}

SparseRows<PetscInt> from_parents(const FunctionSpace& coarse, const FunctionSpace& fine, int field) {
  const auto polynomials = [&](const Cell& cell) {
    return CellPolynomials(fine.mesh().map(cell), cell.shape, fine.field(field).basis.basis.degree);
  };
  constexpr int same_cell = -1;
  constexpr int curved = -2;
  std::map<std::pair<Shape, int>, Table> known;  // An affine child's weights depend only on which child it is.
  SparseRows<PetscInt> rows;
  for (auto cell = fine.cells().begin(); const auto [first_entry, level] : find_parents(coarse, fine, field)) {
    assert(level + 1 >= cell->level);
    const int kind = level == cell->level                           ? same_cell
                     : fine.mesh().is_affine(cell->ancestor(level)) ? cell->child_number(cell->level)
                                                                    : curved;
    Table& weights = known[{cell->shape, kind}];
    if (weights.empty() || kind == curved) weights = polynomials(cell->ancestor(level)).in_basis_of(polynomials(*cell));
    for (std::size_t i = 0; i < weights.size(); ++i, rows.end_row()) {
      for (int m = 0; m < std::ssize(weights); ++m) {
        if (std::abs(weights[m][i]) > 1e-14) rows.add(first_entry + m, weights[m][i]);
      }
    }
    ++cell;
  }
  return rows;
}

// The first polynomials are 1 and the coordinates, whose factors are the value and the slopes in the middle.
SparseRows<PetscInt> from_vertices(const FunctionSpace& coarse, const FunctionSpace& fine, int field) {
  assert(coarse.cells() == fine.cells());
  const int dimension = fine.mesh().dimension();
  SparseRows<PetscInt> rows;
  for (int cell = 0; cell < std::ssize(fine.cells()); ++cell) {
    const Element& linear = element(fine.cells()[cell].shape, {1});
    const std::vector<double> values = linear.values(centre_xi(linear.shape()));
    const std::vector<Vec3> slopes = linear.gradients(centre_xi(linear.shape()));
    for (int m = 0; m < std::ssize(fine.cell_nodes(field, cell)); ++m, rows.end_row()) {
      for (int v = 0; v < linear.node_count() && m <= dimension; ++v) {
        for (const auto [unknown, held, weight] : coarse.shares(field, coarse.cell_nodes(field, cell)[v]))
          rows.add(unknown, weight / fine.field(field).unit * (m == 0 ? values[v] : slopes[v][m - 1]));
      }
    }
  }
  return rows;
}

}  // namespace

CellProlongation::CellProlongation(const FunctionSpace& coarse, const FunctionSpace& fine, int field)
    : CellProlongation(coarse, field,
                       (coarse.field(field).basis.continuous ? from_vertices : from_parents)(coarse, fine, field)) {
  assert(fine.field(field).components == 1);
}

CellProlongation::CellProlongation(const FunctionSpace& coarse, int field, const SparseRows<PetscInt>& rows)
    : first_(coarse.first_entry(field)),
      count_(coarse.first_entry(field + 1) - first_),
      overlap_(coarse, rows.columns),
      matrix_{{rows.starts.begin(), rows.starts.end()},
              std::vector<int>(rows.columns.size()),
              Reals({rows.values.begin(), rows.values.end()})} {
  std::ranges::transform(rows.columns, matrix_.columns.begin(), [&](PetscInt index) { return overlap_.local(index); });
}

template <class Real>
void CellProlongation::prolong_add(const Real* coarse, Real* fine) const {
  Real* values = values_.get<Real>(overlap_.size());
  std::copy_n(coarse, count_, values + first_);
  overlap_.halo().pull(values);
  const Real* weights = matrix_.values.as<Real>();
  for (int row = 0; row < matrix_.row_count(); ++row) {
    for (int k = matrix_.starts[row]; k < matrix_.starts[row + 1]; ++k)
      fine[row] += weights[k] * values[matrix_.columns[k]];
  }
}

template <class Real>
void CellProlongation::restrict_to(const Real* fine, Real* coarse) const {
  Real* values = values_.get<Real>(overlap_.size());
  std::fill(values + first_, values + overlap_.size(), Real{0});
  const Real* weights = matrix_.values.as<Real>();
  for (int row = 0; row < matrix_.row_count(); ++row) {
    for (int k = matrix_.starts[row]; k < matrix_.starts[row + 1]; ++k)
      values[matrix_.columns[k]] += weights[k] * fine[row];
  }
  overlap_.halo().push_add(values);
  std::copy_n(values + first_, count_, coarse);
}

template void CellProlongation::prolong_add(const float*, float*) const;
template void CellProlongation::prolong_add(const double*, double*) const;
template void CellProlongation::restrict_to(const float*, float*) const;
template void CellProlongation::restrict_to(const double*, double*) const;

void CellProlongation::add_rows(MatrixRows& rows) const {
  for (int row = 0; row < matrix_.row_count(); ++row, rows.end_row())
    for_each_entry(matrix_, row, [&](int column, double weight) { rows.add(overlap_.global(column), weight); });
}

}  // namespace hangfem
