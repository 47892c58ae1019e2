#include "constraint/assembler.h"

#include <algorithm>
#include <array>
#include <deque>

#include "base/communication.h"
#include "base/error.h"

namespace hangfem {
namespace {

// Adds the lists of other ranks' cells that have an unknown of this rank.
void add_foreign_cells(MPI_Comm comm, const std::vector<PetscInt>& rank_starts, Lists<PetscInt>& cells) {
  constexpr PetscInt end_of_list = -1;
  ByRank<PetscInt> lists(rank_count(comm));
  const int own_rank = rank_in(comm);
  for (int cell = 0; cell < cells.size(); ++cell) {
    int last = -1;
    for (const PetscInt unknown : cells[cell]) {
      const int rank = owner_of(rank_starts, unknown);
      if (std::exchange(last, rank) == rank || rank == own_rank) continue;
      lists[rank].insert(lists[rank].end(), cells[cell].begin(), cells[cell].end());
      lists[rank].push_back(end_of_list);
    }
  }
  for (const PetscInt unknown : joined(exchange(comm, std::move(lists)))) {
    unknown == end_of_list ? cells.close() : cells.add(unknown);
  }
}

// The union of some sorted lists, in one of them or in `room`. That has two vectors for each halving.
std::span<const PetscInt> unite(const Lists<PetscInt>& lists, std::span<const int> which, std::vector<PetscInt>* room) {
  if (which.size() < 2) return which.empty() ? std::span<const PetscInt>() : lists[which[0]];
  const std::span<const PetscInt> first = unite(lists, which.first(which.size() / 2), room + 1);
  const std::span<const PetscInt> second = unite(lists, which.subspan(which.size() / 2), room + 2);
  room->resize(std::max(room->size(), first.size() + second.size()));
  return {room->begin(), std::set_union(first.begin(), first.end(), second.begin(), second.end(), room->begin())};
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

// Sets the rows of `result` to those of Wᵀ `matrix`, where W has a column for each unknown of the terms.
void combine_rows(std::span<const Contribution> terms, const double* matrix, std::ptrdiff_t stride, std::size_t width,
                  std::vector<double>& result) {
  result.clear();
  for (std::size_t t = 0; t < terms.size(); ++t) {
    if (t == 0 || terms[t].unknown != terms[t - 1].unknown) result.resize(result.size() + width);
    double* to = &result[result.size() - width];
    const double* from = matrix + terms[t].position * stride;
    const double weight = terms[t].weight;
    for (std::size_t j = 0; j < width; ++j) to[j] += weight * from[j];
  }
}

}  // namespace

void append_unknowns(std::span<const Contribution> terms, Lists<PetscInt>& cells) {
  for (std::size_t t = 0; t < terms.size(); ++t) {
    if (t == 0 || terms[t].unknown != terms[t - 1].unknown) cells.add(terms[t].unknown);
  }
  cells.close();
}

OwnedMat make_matrix(MPI_Comm comm, const std::vector<PetscInt>& rank_starts, Lists<PetscInt> cells) {
  add_foreign_cells(comm, rank_starts, cells);
  const PetscInt first = rank_starts[rank_in(comm)];
  const auto size = static_cast<int>(rank_starts[rank_in(comm) + 1] - first);
  const auto cells_of_rows = Lists<int>::grouped(size, [&](const auto& add) {
    for (int cell = 0; cell < cells.size(); ++cell) {
      for (const PetscInt unknown : cells[cell]) {
        if (unknown >= first && unknown < first + size) add(static_cast<int>(unknown - first), cell);
      }
    }
  });

  // The components of a node share a pattern. A block of them is never moved, and is large enough for most.
  constexpr std::size_t block = 1 << 18;
  std::deque<std::vector<PetscInt>> patterns(1);
  std::array<std::vector<PetscInt>, 64> room;
  std::vector<std::span<const PetscInt>> rows(size);
  for (int row = 0; row < size; ++row) {
    if (row > 0 && std::ranges::equal(cells_of_rows[row], cells_of_rows[row - 1])) {
      rows[row] = rows[row - 1];
      continue;
    }
    const std::span<const PetscInt> pattern = unite(cells, cells_of_rows[row], room.data());
    if (patterns.back().size() + pattern.size() > patterns.back().capacity())
      patterns.emplace_back().reserve(std::max(block, pattern.size()));
    rows[row] = {patterns.back().insert(patterns.back().end(), pattern.begin(), pattern.end()), pattern.size()};
  }
  return adopt(comm, split(comm, rows, first));
}

Assembler::Assembler(Mat matrix) : matrix_(matrix) {
  Mat block = nullptr;
  PetscMemType memory{};
  check(MatGetOwnershipRange(matrix, &first_, &end_));
  check(MatGetDiagonalBlock(matrix, &block));
  check(MatSeqAIJGetCSRAndMemType(block, &starts_, &columns_, &values_, &memory));
  places_.resize(end_ - first_);
}

void Assembler::add(std::span<const Contribution> terms, const double* cell, std::ptrdiff_t stride) {
  if (terms.empty()) return;
  const bool is_own = terms.front().unknown >= first_ && terms.back().unknown < end_;
  if (is_own && std::ranges::adjacent_find(terms, {}, &Contribution::unknown) == terms.end())
    return add_to_own_block(terms, cell, stride);
  condense(terms, cell, stride);
  const auto count = static_cast<PetscInt>(unknowns_.size());
  if (!is_own)
    return check(MatSetValues(matrix_, count, unknowns_.data(), count, unknowns_.data(), product_.data(), ADD_VALUES));
  plain_.clear();
  for (int i = 0; i < count; ++i) plain_.push_back({unknowns_[i], i, 1});
  add_to_own_block(plain_, product_.data(), count);
}

void Assembler::condense(std::span<const Contribution> terms, const double* cell, std::ptrdiff_t stride) {
  unknowns_.clear();
  for (const Contribution& term : terms) {
    if (unknowns_.empty() || unknowns_.back() != term.unknown) unknowns_.push_back(term.unknown);
  }
  const std::size_t count = unknowns_.size();
  const std::size_t width = std::ranges::max(terms, {}, &Contribution::position).position + 1;
  const auto transpose = [&](std::size_t columns) {
    transposed_.resize(product_.size());
    for (std::size_t j = 0; j < columns; ++j) {
      for (std::size_t i = 0; i < count; ++i) transposed_[j * count + i] = product_[i * columns + j];
    }
  };
  combine_rows(terms, cell, stride, width, product_);
  transpose(width);
  combine_rows(terms, transposed_.data(), std::ssize(unknowns_), count, product_);
  transpose(count);
  std::swap(product_, transposed_);
}

// MatSetValues would search for each entry.
void Assembler::add_to_own_block(std::span<const Contribution> terms, const double* cell, std::ptrdiff_t stride) {
  for (const Contribution& row : terms) {
    const PetscInt start = starts_[row.unknown - first_];
    const std::span<const PetscInt> pattern(columns_ + start, columns_ + starts_[row.unknown - first_ + 1]);
    if (!std::equal(pattern.begin(), pattern.end(), last_.begin(), last_.end())) {  // A node's rows have the same.
      for (int k = 0; k < std::ssize(pattern); ++k) places_[pattern[k]] = k;
      last_ = pattern;
    }
    const double* from = cell + row.position * stride;
    double* to = values_ + start;
    for (const auto [unknown, position, weight] : terms) {
      to[places_[unknown - first_]] += row.weight * weight * from[position];
    }
  }
}

void Assembler::finish() const {
  check(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
}

}  // namespace hangfem
