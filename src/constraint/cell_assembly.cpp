#include "constraint/cell_assembly.h"

#include <algorithm>

#include "base/communication.h"
#include "base/log.h"
#include "constraint/assembler.h"
#include "fem/operator/mixed_terms.h"

namespace hangfem {
namespace {

void add_term(const FunctionSpace& space, const FunctionSpace::Share& share, int c, int position,
              std::vector<Contribution>& terms) {
  if (share.held < 0) return terms.push_back({share.unknown + c, position, share.weight});
  const Vec3 free_part = along_axis(c) - space.dofs().held_with_ghosts()[share.held].hold.projector[c];
  for (int k = 0; k < space.dofs().components(); ++k)
    terms.push_back({share.unknown + k, position, share.weight * free_part[k]});
}

// In ascending order of the unknowns.
void list_terms(const FunctionSpace& space, int cell, std::vector<Contribution>& terms) {
  terms.clear();
  int position = 0;
  for (int field = 0; field < space.field_count(); ++field) {
    for (int c = 0; c < space.field(field).components; ++c) {
      for (const int node : space.cell_nodes(field, cell)) {
        for (const FunctionSpace::Share& share : space.shares(field, node)) add_term(space, share, c, position, terms);
        ++position;
      }
    }
  }
  std::ranges::sort(terms, {}, &Contribution::unknown);
}

// The rows of a sparse matrix on the nodes, from which it gives the terms of small matrices.
class NodeRows {
 public:
  NodeRows(Mat basis, int components, const GroupOf& group_of) : components_(components), group_of_(group_of) {
    for_each_row(basis, [&](int row, std::span<const PetscInt> columns, std::span<const double> values) {
      if (row % components == 0) mixes_.push_back(false);
      for (std::size_t k = 0; k < columns.size(); ++k) {
        rows_.add(columns[k], values[k]);
        if (columns[k] % components != row % components) mixes_.back() = true;
      }
      rows_.end_row();
    });
  }

  // Visits the terms of each group in turn.
  template <class Visit>
  void for_each_group(std::span<const int> numbers, const Visit& visit) {
    const auto count = static_cast<int>(numbers.size());
    entries_.clear();
    // So many components have the pattern of the first.
    const int alike = std::ranges::any_of(numbers, [&](int node) { return mixes_[node]; }) ? 1 : components_;
    const auto row_of = [&](int position) {
      return position < count ? numbers[position] * components_
                              : numbers[position % count] * components_ + position / count;
    };
    for (int i = 0; i < count * components_ / alike; ++i) {
      const int row = row_of(i);
      for (PetscInt k = 0; k < rows_.starts[row + 1] - rows_.starts[row]; ++k) {
        const PetscInt unknown = rows_.columns[rows_.starts[row] + k];
        entries_.push_back({group_of_ ? group_of_(unknown / components_) : 0, unknown, i, k});
      }
    }
    std::ranges::sort(entries_);
    for (auto first = entries_.begin(), end = first; first != entries_.end(); first = end) {
      end = std::find_if(first, entries_.end(), [&](const Entry& e) { return std::get<0>(e) != std::get<0>(*first); });
      terms_.clear();
      for (auto from = first, to = first; from != end; from = to) {
        to = std::find_if(from, end, [&](const Entry& e) { return std::get<1>(e) != std::get<1>(*from); });
        for (int c = 0; c < alike; ++c) {
          for (const auto& [group, unknown, i, k] : std::span(from, to))
            terms_.push_back({unknown + c, c * count + i, rows_.values[rows_.starts[row_of(i) + c] + k]});
        }
      }
      visit(terms_);
    }
  }

 private:
  using Entry = std::tuple<PetscInt, PetscInt, int, PetscInt>;  // group, first unknown, position, place in its row

  int components_;
  const GroupOf& group_of_;
  SparseRows<PetscInt> rows_;
  std::vector<bool> mixes_;  // by node: whether a component depends on another
  std::vector<Entry> entries_;
  std::vector<Contribution> terms_;
};

}  // namespace

OwnedMat make_matrix(const FunctionSpace& space) {
  Lists<PetscInt> cells;
  std::vector<Contribution> terms;
  for (int cell = 0; cell < std::ssize(space.cells()); ++cell) {
    list_terms(space, cell, terms);
    append_unknowns(terms, cells);
  }
  return make_matrix(space.comm(), space.rank_starts(), std::move(cells));
}

void assemble(const FunctionSpace& space, const Form& form, Mat matrix) {
  const LogScope scope("RegionAssemble");
  check(MatZeroEntries(matrix));
  Assembler assembler(matrix);
  std::vector<Contribution> terms;
  Array<double> columns;
  std::vector<double> rows;
  for (const MixedBatch& batch : space.batches()) {
    const MixedLayout lone = batch.lone_layout();
    const std::ptrdiff_t size = lone.row_count();
    linearise(batch, form, [&](int cell, const MixedJacobian& jacobian, std::span<const double> coefficients) {
      probe(batch.cell<double>(cell).alone(lone), jacobian, coefficients.data(), 0, size, columns);
      rows.resize(batch_width * size * size);
      for (std::ptrdiff_t i = 0, k = 0; i < size; ++i) {
        for (std::ptrdiff_t j = 0; j < size; ++j, ++k) {
          for (int lane = 0; lane < batch.lanes(); ++lane)
            rows[lane * size * size + k] = columns[(j * size + i) * batch_width + lane];
        }
      }
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        list_terms(space, batch.cell_number(cell, lane), terms);
        assembler.add(terms, &rows[lane * size * size], size);
      }
    });
  }
  assembler.finish();
}

OwnedMat project(const Stiffness& stiffness, Mat basis, const GroupOf& group_of) {
  MPI_Comm comm = comm_of(basis);
  const int components = stiffness.nodes().basis().components;
  NodeRows rows(basis, components, group_of);
  Lists<PetscInt> cells;
  stiffness.for_each_pattern([&](std::span<const int> numbers) {
    rows.for_each_group(numbers, [&](std::span<const Contribution> terms) { append_unknowns(terms, cells); });
  });
  const PetscInt* starts = nullptr;
  check(MatGetOwnershipRangesColumn(basis, &starts));
  OwnedMat matrix = make_matrix(comm, {starts, starts + rank_count(comm) + 1}, std::move(cells));
  check(MatSetBlockSize(matrix, components));
  Assembler assembler(matrix);
  stiffness.for_each_matrix([&](std::span<const int> numbers, std::span<const double> entries) {
    rows.for_each_group(numbers, [&](std::span<const Contribution> terms) {
      assembler.add(terms, entries.data(), components * std::ssize(numbers));
    });
  });
  assembler.finish();
  return matrix;
}

}  // namespace hangfem
