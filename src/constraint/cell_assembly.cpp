#include "constraint/cell_assembly.h"

#include <algorithm>
#include <deque>

#include "base/error.h"
#include "constraint/cell_integrals.h"

namespace hangfem {
namespace {

// An entry of R̂ᵀ within a cell.
struct Entry {
  PetscInt unknown = 0;
  int position = 0;  // in the cell's matrix
  double weight = 0;
};

// In ascending order of the unknowns.
void list_terms(const FunctionSpace& space, int cell, std::vector<Entry>& terms) {
  terms.clear();
  int position = 0;
  for (int field = 0; field < space.field_count(); ++field) {
    for (int c = 0; c < space.field(field).components; ++c) {
      for (const int node : space.cell_nodes(field, cell)) {
        for (const auto& [unknown, weight] : space.shares(field, node))
          terms.push_back({unknown + c, position, weight});
        ++position;
      }
    }
  }
  std::ranges::sort(terms, {}, &Entry::unknown);
}

// Adds the lists of other ranks' cells that have an unknown of this rank.
void add_foreign_cells(const FunctionSpace& space, Lists<PetscInt>& cells) {
  constexpr PetscInt end_of_list = -1;
  ByRank<PetscInt> lists(rank_count(space.comm()));
  const int own_rank = rank_in(space.comm());
  for (int cell = 0; cell < cells.size(); ++cell) {
    int last = -1;
    for (const PetscInt unknown : cells[cell]) {
      const int rank = owner_of(space.rank_starts(), unknown);
      if (std::exchange(last, rank) == rank || rank == own_rank) continue;
      lists[rank].insert(lists[rank].end(), cells[cell].begin(), cells[cell].end());
      lists[rank].push_back(end_of_list);
    }
  }
  for (const PetscInt unknown : joined(exchange(space.comm(), std::move(lists)))) {
    unknown == end_of_list ? cells.close() : cells.add(unknown);
  }
}

// Sets `all` to the union of some sorted lists.
void unite(const Lists<PetscInt>& lists, std::span<const int> which, std::vector<PetscInt>& all) {
  if (which.size() == 1) return all.assign(lists[which[0]].begin(), lists[which[0]].end());
  std::vector<PetscInt> first;
  std::vector<PetscInt> second;
  unite(lists, which.first(which.size() / 2), first);
  unite(lists, which.subspan(which.size() / 2), second);
  all.resize(first.size() + second.size());
  all.erase(std::set_union(first.begin(), first.end(), second.begin(), second.end(), all.begin()), all.end());
}

// The entries in this rank's columns, which are numbered from 0, and the others.
struct SplitRows {
  SparseRows<PetscInt> own;
  SparseRows<PetscInt> foreign;
};

// `rows` are the global columns of each row.
std::unique_ptr<SplitRows> split(MPI_Comm comm, const std::vector<std::span<const PetscInt>>& rows, PetscInt first) {
  const auto own_part = [&](std::span<const PetscInt> row) {
    return std::span(std::ranges::lower_bound(row, first), std::ranges::lower_bound(row, first + std::ssize(rows)));
  };
  std::int64_t own_count = 0;
  for (const std::span<const PetscInt> row : rows) own_count += std::ssize(own_part(row));
  if (global_max(comm, own_count) > PETSC_MAX_INT) {
    throw InputError("one rank would have more matrix entries than PETSc's indices can count; use more ranks");
  }
  auto result = std::make_unique<SplitRows>();
  auto& [own, foreign] = *result;
  own.columns.resize(own_count);
  for (const std::span<const PetscInt> row : rows) {
    const std::span<const PetscInt> part = own_part(row);
    std::ranges::transform(part, own.columns.begin() + own.starts.back(), [&](PetscInt j) { return j - first; });
    own.starts.push_back(own.starts.back() + static_cast<PetscInt>(part.size()));
    foreign.columns.insert(foreign.columns.end(), row.begin(), part.begin());
    foreign.columns.insert(foreign.columns.end(), part.end(), row.end());
    foreign.end_row();
  }
  for (SparseRows<PetscInt>* part : {&own, &foreign}) {  // PETSc refuses null arrays.
    part->columns.reserve(1);
    part->values.resize(part->columns.size() + 1);
  }
  return result;
}

// A matrix that keeps the arrays as they are. Inserting a pattern entry by entry would take longer than an assembly.
OwnedMat adopt(MPI_Comm comm, std::unique_ptr<SplitRows> arrays) {
  auto& [own, foreign] = *arrays;
  const auto size = static_cast<PetscInt>(own.starts.size()) - 1;
  OwnedMat matrix;
  if (rank_count(comm) == 1) {
    check(MatCreateSeqAIJWithArrays(comm, size, size, own.starts.data(), own.columns.data(), own.values.data(),
                                    matrix.out()));
  } else {
    check(MatCreateMPIAIJWithSplitArrays(comm, size, size, PETSC_DETERMINE, PETSC_DETERMINE, own.starts.data(),
                                         own.columns.data(), own.values.data(), foreign.starts.data(),
                                         foreign.columns.data(), foreign.values.data(), matrix.out()));
  }
  keep_with(matrix, "arrays", std::move(arrays));
  return matrix;
}

// Adds straight into the arrays of a matrix's block on this rank, where MatSetValues would search for each entry.
class OwnBlock {
 public:
  explicit OwnBlock(Mat matrix) {
    check(MatGetOwnershipRange(matrix, &first_, &end_));
    check(MatGetDiagonalBlock(matrix, &block_));
    PetscMemType memory{};
    check(MatSeqAIJGetCSRAndMemType(block_, &starts_, &columns_, &values_, &memory));
    places_.resize(end_ - first_);
  }

  [[nodiscard]] bool holds(const std::vector<Entry>& terms) const {
    return terms.front().unknown >= first_ && terms.back().unknown < end_;
  }

  void add(const std::vector<Entry>& terms, const Dense<double>& cell) {
    for (const Entry& row : terms) {
      const PetscInt start = starts_[row.unknown - first_];
      const std::span<const PetscInt> pattern(columns_ + start, columns_ + starts_[row.unknown - first_ + 1]);
      if (!std::equal(pattern.begin(), pattern.end(), last_.begin(), last_.end())) {  // A node's rows have the same.
        for (int k = 0; k < std::ssize(pattern); ++k) places_[pattern[k]] = k;
        last_ = pattern;
      }
      const double* from = cell[row.position];
      double* to = values_ + start;
      for (const auto [unknown, position, weight] : terms) {
        to[places_[unknown - first_]] += row.weight * weight * from[position];
      }
    }
  }

 private:
  Mat block_ = nullptr;
  PetscInt first_ = 0;
  PetscInt end_ = 0;
  const PetscInt* starts_ = nullptr;
  const PetscInt* columns_ = nullptr;
  double* values_ = nullptr;
  std::span<const PetscInt> last_;
  std::vector<int> places_;  // of each column in `last_`
};

void add_through_petsc(const std::vector<Entry>& terms, const Dense<double>& cell, Mat matrix) {
  std::vector<PetscInt> unknowns;
  std::vector<std::size_t> slots;
  for (const Entry& term : terms) {
    if (unknowns.empty() || unknowns.back() != term.unknown) unknowns.push_back(term.unknown);
    slots.push_back(unknowns.size() - 1);
  }
  std::vector<double> values(unknowns.size() * unknowns.size());
  for (std::size_t i = 0; i < terms.size(); ++i) {
    for (std::size_t j = 0; j < terms.size(); ++j) {
      values[slots[i] * unknowns.size() + slots[j]] +=
          terms[i].weight * terms[j].weight * cell[terms[i].position][terms[j].position];
    }
  }
  const auto count = static_cast<PetscInt>(unknowns.size());
  check(MatSetValues(matrix, count, unknowns.data(), count, unknowns.data(), values.data(), ADD_VALUES));
}

}  // namespace

Lists<PetscInt> cell_unknowns(const FunctionSpace& space) {
  Lists<PetscInt> result;
  std::vector<Entry> terms;
  for (int cell = 0; cell < std::ssize(space.cells()); ++cell) {
    list_terms(space, cell, terms);
    for (std::size_t t = 0; t < terms.size(); ++t) {
      if (t == 0 || terms[t].unknown != terms[t - 1].unknown) result.add(terms[t].unknown);
    }
    result.close();
  }
  return result;
}

OwnedMat make_matrix(const FunctionSpace& space) {
  Lists<PetscInt> cells = cell_unknowns(space);
  add_foreign_cells(space, cells);
  const PetscInt first = space.rank_starts()[rank_in(space.comm())];
  const auto cells_of_rows = Lists<int>::grouped(space.size(), [&](const auto& add) {
    for (int cell = 0; cell < cells.size(); ++cell) {
      for (const PetscInt unknown : cells[cell]) {
        if (unknown >= first && unknown < first + space.size()) add(static_cast<int>(unknown - first), cell);
      }
    }
  });

  std::deque<std::vector<PetscInt>> patterns;  // The components of a node share one.
  std::vector<std::span<const PetscInt>> rows;
  for (int row = 0; row < space.size(); ++row) {
    if (row == 0 || !std::ranges::equal(cells_of_rows[row], cells_of_rows[row - 1])) {
      unite(cells, cells_of_rows[row], patterns.emplace_back());
    }
    rows.emplace_back(patterns.back());
  }
  return adopt(space.comm(), split(space.comm(), rows, first));
}

void assemble(const FunctionSpace& space, const Form& form, Mat matrix) {
  CellIntegrals integrals(space, form, form.state);
  check(MatZeroEntries(matrix));
  OwnBlock own(matrix);
  std::vector<Entry> terms;
  for (int cell = 0; cell < std::ssize(space.cells()); ++cell) {
    list_terms(space, cell, terms);
    if (terms.empty()) continue;
    own.holds(terms) ? own.add(terms, integrals.jacobian(cell))
                     : add_through_petsc(terms, integrals.jacobian(cell), matrix);
  }
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

}  // namespace hangfem
