#include "io/matrix_market.h"

#include <fmt/core.h>

#include <cerrno>

#include "base/error.h"
#include "io/output_file.h"

namespace hangfem {
namespace {

namespace fs = std::filesystem;

struct Entry {
  std::int64_t row = 0;
  std::int64_t column = 0;
  double value = 0;
};

// The lists of all ranks one after the other on rank 0, and nothing on the others.
template <class T>
std::vector<T> collected(MPI_Comm comm, std::vector<T> own) {
  ByRank<T> lists(rank_count(comm));
  lists[0] = std::move(own);
  return joined(exchange(comm, std::move(lists)));
}

std::vector<Entry> collected_entries(Mat matrix) {
  PetscInt first = 0;
  check(MatGetOwnershipRange(matrix, &first, nullptr));
  std::vector<Entry> entries;
  for_each_row(matrix, [&](int row, std::span<const PetscInt> columns, std::span<const double> values) {
    for (std::size_t k = 0; k < columns.size(); ++k) entries.push_back({first + row, columns[k], values[k]});
  });
  return collected(comm_of(matrix), std::move(entries));
}

void write_on_rank_0(MPI_Comm comm, const fs::path& file, const std::function<void(std::ostream&)>& write) {
  on_rank_0(comm, [&] { write_file(file, write); });
}

void write_entries(MPI_Comm comm, const fs::path& file, std::int64_t rows, std::int64_t columns,
                   const std::vector<Entry>& entries) {
  write_on_rank_0(comm, file, [&](std::ostream& out) {
    out << fmt::format("%%MatrixMarket matrix coordinate real general\n{} {} {}\n", rows, columns, entries.size());
    for (const auto& [row, column, value] : entries) out << fmt::format("{} {} {}\n", row + 1, column + 1, value);
  });
}

void write_matrix(const fs::path& file, Mat matrix) {
  PetscInt rows = 0;
  PetscInt columns = 0;
  check(MatGetSize(matrix, &rows, &columns));
  write_entries(comm_of(matrix), file, rows, columns, collected_entries(matrix));
}

// A space lists a node once for each rank that has it. The files list it once. The `aggregates` that follow this rank's
// unknowns get empty rows.
void write_nodes(const fs::path& constraints_file, const fs::path& positions_file, const DofMap& space, int components,
                 int aggregates) {
  const CoarseMesh& mesh = space.nodes().mesh();
  std::vector<std::optional<PointName>> own(space.nodes().count());  // empty for ancestors in other ranks' cells
  space.nodes().for_each_node([&](int number, const Place& place) { own[number] = mesh.name(place); });
  const int size = components * space.owned_nodes();
  NameIndex names;
  std::vector<int> columns;
  for (const std::optional<PointName>& name : collected(space.comm(), std::move(own))) {
    columns.push_back(name && names.find(*name) < 0 ? names.insert(*name) : -1);
  }
  const std::vector<std::int64_t> starts = gather_all(space.comm(), sum_before(space.comm(), size));
  const std::vector<std::int64_t> shifts = gather_all(space.comm(), sum_before(space.comm(), aggregates));
  std::vector<Entry> entries;

  for (const auto& [row, unknown, weight] : collected_entries(space.expansion_matrix(components == 1))) {
    const int node = columns[row / components];
    if (node >= 0)
      entries.push_back(
          {unknown + shifts[owner_of(starts, unknown)], std::int64_t{node} * components + row % components, weight});
  }
  write_entries(space.comm(), constraints_file, global_sum(space.comm(), std::int64_t{size + aggregates}),
                std::int64_t{names.size()} * components, entries);
  write_on_rank_0(space.comm(), positions_file, [&](std::ostream& out) {
    out << fmt::format("%%MatrixMarket matrix array real general\n{} 3\n", names.size());
    for (int axis = 0; axis < 3; ++axis) {
      for (int i = 0; i < names.size(); ++i) out << fmt::format("{}\n", mesh.position(mesh.place(names[i]))[axis]);
    }
  });
}

OwnedMat component_matrix(const FunctionSpace& space) {
  MatrixRows rows;
  for (int field = 0; field < space.field_count(); ++field) {
    for (int i = 0; i < space.first_entry(field + 1) - space.first_entry(field); ++i) {
      rows.add(space.first_component(field) + i % space.field(field).components, space.field(field).unit);
      rows.end_row();
    }
  }
  return rows.matrix(space.comm(), rank_in(space.comm()) == 0 ? space.components() : 0);
}

}  // namespace

void export_matrices(const fs::path& directory, const Hierarchy& hierarchy, const LevelMatrices& matrices) {
  for (int level = 0; level < hierarchy.size(); ++level) {
    const FunctionSpace& space = hierarchy.space(level);
    const auto file = [&](char letter, int field = 0) {
      return directory / fmt::format("{}_{}{}.mtx", letter, level, field > 0 ? '_' + space.field(field).name : "");
    };
    write_matrix(file('A'), matrices.operators[level]);
    if (level > 0) write_matrix(file('Q'), matrices.prolongations[level]);
    if (space.field_count() > 1) write_matrix(file('C'), component_matrix(space));
    PetscInt size = 0;
    check(MatGetLocalSize(matrices.operators[level], &size, nullptr));
    for (int field = 0; field < space.field_count(); ++field) {
      if (!space.field(field).basis.continuous) continue;
      write_nodes(file('R', field), file('X', field), space.dofs(field),
                  space.field_count() > 1 ? 1 : space.components(), static_cast<int>(size) - space.size());
    }
  }
}

}  // namespace hangfem
