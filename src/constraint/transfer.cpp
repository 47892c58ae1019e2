#include "constraint/transfer.h"

#include <algorithm>

#include "fem/element/cell_polynomials.h"
#include "fem/element/interpolation.h"
#include "fem/kernels/lane_kernels.h"

namespace hangfem {
namespace {

void add_continuous(const FunctionSpace& coarse, int field, Mat scalar, MatrixRows& rows) {
  for_each_row(scalar, [&](int /*row*/, auto unknowns, auto weights) {
    for (int c = 0; c < coarse.field(field).components; ++c) {
      for (std::size_t k = 0; k < unknowns.size(); ++k) rows.add(coarse.entry_of(field, unknowns[k]) + c, weights[k]);
      rows.end_row();
    }
  });
}

void add_discontinuous(const FunctionSpace& coarse, const FunctionSpace& fine, int field, MatrixRows& rows) {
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

// Sets `result` to Q u, for u given by coarse node.
void interpolate_nodes(const CoarsePatches& patches, std::vector<double> u, const Nodes& fine,
                       std::span<double> result) {
  const int idle = patches.value_count - 1;
  u.resize(patches.value_count);
  patches.imports.pull(u.data());

  for (const CoarsePatches::Patch& patch : patches.patches) {
    const Batch* batch = patch.batch;
    const Interpolation& q = interpolation(*patch.lattice, *batch->lattice);
    const auto [in, out] = batch_buffers<double>(batch->lattice->node_count());
    lane_kernels<double>().gather(q.coarse_nodes, batch->lanes(), patch.sources.data(), u.data(), in);
    lane_kernels<double>().multiply(q.matrix, in, out);
    for (int node = 0; node < q.matrix.row_count(); ++node) {
      for (int lane = 0; lane < batch->lanes(); ++lane) {
        if (patch.sources[lane] != idle) result[fine.number(*batch, lane, node)] = out[node * batch_width + lane];
      }
    }
  }
}

}  // namespace

Transfer::Transfer(const FunctionSpace& coarse, const FunctionSpace& fine)
    : coarse_(&coarse), fine_(&fine), prolongations_(fine.field_count()) {
  for (int field = 0; field < fine.field_count(); ++field) {
    if (fine.field(field).basis.continuous) prolongations_[field].emplace(coarse.dofs(field), fine.dofs(field));
  }
}

OwnedMat Transfer::matrix() const {
  if (matrix_ == nullptr && fine_->field_count() == 1) matrix_ = prolongation().assembled();
  if (matrix_ != nullptr) return shared(matrix_);
  MatrixRows rows;
  for (int field = 0; field < fine_->field_count(); ++field) {
    prolongations_[field] ? add_continuous(*coarse_, field, prolongation(field).assembled(true), rows)
                          : add_discontinuous(*coarse_, *fine_, field, rows);
  }
  matrix_ = rows.matrix(fine_->comm(), coarse_->size());
  return shared(matrix_);
}

OwnedVec Transfer::inject(Vec fine) const {
  OwnedVec coarse = coarse_->vector();
  for (int field = 0; field < fine_->field_count(); ++field) {
    if (!prolongations_[field]) continue;
    prolongation(field).inject(Reading(fine).data() + fine_->first_entry(field),
                               Writing(coarse).data() + coarse_->first_entry(field));
  }
  return coarse;
}

OwnedVec Transfer::interpolate(std::span<const double> u) const {
  const OwnedVec result = fine_->vector();
  if (fine_->field_count() > 1) check(MatMult(matrix(), coarse_->unknowns_of(u), result));  // for a discontinuous one
  std::vector<double> values = fine_->at_nodes(result);
  for (int c = 0; c < fine_->components(); ++c) {
    const int field = fine_->field_of_component(c);
    if (!prolongations_[field]) continue;
    const std::span<const double> own = coarse_->component(u, c);
    interpolate_nodes(prolongation(field).patches(), {own.begin(), own.end()}, fine_->dofs(field).nodes(),
                      fine_->component(values, c));
  }
  return fine_->unknowns_of(values);
}

}  // namespace hangfem
