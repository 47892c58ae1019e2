#include "constraint/mixed_prolongation.h"

#include <algorithm>

#include "constraint/prolongation.h"
#include "fem/element/cell_polynomials.h"
#include "fem/element/interpolation.h"

namespace hangfem {
namespace {

void add_continuous(const MixedSpace& coarse, const MixedSpace& fine, int field, MatrixRows& rows) {
  const OwnedMat scalar = Prolongation(coarse.space(field), fine.space(field)).assembled();
  for_each_row(scalar, [&](int /*row*/, auto unknowns, auto weights) {
    for (int c = 0; c < fine.field(field).components; ++c) {
      for (std::size_t k = 0; k < unknowns.size(); ++k) rows.add(coarse.entry_of(field, unknowns[k]) + c, weights[k]);
      rows.end_row();
    }
  });
}

void add_discontinuous(const MixedSpace& coarse, const MixedSpace& fine, int field, MatrixRows& rows) {
  struct Parent {
    Cell cell;
    PetscInt first_entry = 0;
  };
  // Ranks own runs in tree order, so the answers come back in the order of the cells.
  ByRank<Cell> questions(rank_count(fine.comm()));
  for (const Cell& cell : fine.cells()) questions[coarse.forest().owners(cell).first].push_back(cell);
  const std::vector<Parent> parents = joined(ask(fine.comm(), questions, [&](const Cell& cell) {
    const int parent = coarse.find(cell);
    return Parent{coarse.cells()[parent], coarse.shares(field, coarse.cell_nodes(field, parent)[0])[0].unknown};
  }));

  const int components = fine.field(field).components;
  const auto polynomials = [&](const Cell& cell) {
    return CellPolynomials(fine.mesh().map(cell), cell.shape, fine.field(field).basis.basis.degree);
  };
  for (std::size_t cell = 0; cell < parents.size(); ++cell) {
    const auto weights = polynomials(parents[cell].cell).in_basis_of(polynomials(fine.cells()[cell]));
    for (int row = 0; row < std::ssize(weights) * components; ++row) {
      for (int m = 0; m < std::ssize(weights); ++m) {
        const double weight = weights[m][row / components];
        if (weight != 0) rows.add(parents[cell].first_entry + m * components + row % components, weight);
      }
      rows.end_row();
    }
  }
}

// Q u, for u given by coarse node.
std::vector<double> at_fine_nodes(const CoarsePatches& patches, std::vector<double> u, const Nodes& fine) {
  const int idle = patches.value_count - 1;
  u.resize(patches.value_count);
  patches.imports.pull(u.data());
  std::vector<double> result(fine.count());
  for (const auto& [batch, lattice, sources] : patches.patches) {
    const SparseRows& q = interpolation(*lattice, *batch->lattice).matrix;
    const double* weights = q.weights.as<double>();
    for (int lane = 0; lane < batch->lanes(); ++lane) {
      for (int node = 0; node < q.row_count() && sources[lane] != idle; ++node) {
        double value = 0;
        for (int k = q.starts[node]; k < q.starts[node + 1]; ++k) {
          value += weights[k] * u[sources[q.columns[k] * batch->lanes() + lane]];
        }
        result[fine.number(*batch, lane, node)] = value;
      }
    }
  }
  return result;
}

}  // namespace

OwnedMat mixed_prolongation(const MixedSpace& coarse, const MixedSpace& fine) {
  MatrixRows rows;
  for (int field = 0; field < fine.field_count(); ++field) {
    (fine.field(field).basis.continuous ? add_continuous : add_discontinuous)(coarse, fine, field, rows);
  }
  return rows.matrix(fine.comm(), coarse.size());
}

OwnedVec inject(Mat prolongation, Vec fine) {
  OwnedVec coarse;
  OwnedVec copies;
  check(MatCreateVecs(prolongation, coarse.out(), copies.out()));
  {
    const Reading values(fine);
    const Writing result(copies);
    // A fine node that is a coarse one has a single 1 in its row. Hanging ancestors can leave rounding beside it.
    for_each_row(prolongation, [&](int row, auto /*columns*/, std::span<const double> weights) {
      const auto count_near = [&](double target) {
        return std::ranges::count_if(weights, [&](double weight) { return std::abs(weight - target) < 1e-12; });
      };
      result[row] = count_near(1) == 1 && count_near(0) == std::ssize(weights) - 1 ? values[row] : 0;
    });
  }
  check(MatMultTranspose(prolongation, copies, coarse));
  return coarse;
}

OwnedVec interpolate(const MixedSpace& coarse, const MixedFunction& u, const MixedSpace& fine, Mat prolongation) {
  OwnedVec result = fine.vector();
  check(MatMult(prolongation, coarse.at_unknowns(u), result));
  MixedFunction values = fine.at_nodes(result);
  for (int field = 0; field < fine.field_count(); ++field) {
    if (!fine.field(field).basis.continuous) continue;
    const Nodes& nodes = fine.space(field).nodes();
    const CoarsePatches patches = find_coarse_patches(coarse.space(field).nodes(), nodes);
    for (int c = fine.first_component(field), end = c + fine.field(field).components; c < end; ++c) {
      values[c] = at_fine_nodes(patches, u[c], nodes);
    }
  }
  return fine.at_unknowns(values);
}

}  // namespace hangfem
