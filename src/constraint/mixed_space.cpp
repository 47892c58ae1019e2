#include "constraint/mixed_space.h"

#include <algorithm>
#include <numeric>

#include "base/error.h"
#include "fem/element/cell_polynomials.h"

namespace hangfem {
namespace {

std::vector<PetscInt> range_starts(MPI_Comm comm, std::int64_t count) {
  if (global_sum(comm, count) > PETSC_MAX_INT) {
    throw InputError("the refined mesh has more unknowns than PETSc's indices can count; refine less");
  }
  std::vector<PetscInt> starts{0};
  for (const std::int64_t each : gather_all(comm, count)) starts.push_back(starts.back() + static_cast<PetscInt>(each));
  return starts;
}

}  // namespace

MixedSpace::MixedSpace(const Forest& forest, std::vector<Field> fields) : forest_(forest), fields_(std::move(fields)) {
  for (const Region& region : forest.regions()) region.for_each_leaf([&](const Cell& cell) { cells_.push_back(cell); });
  for (const Field& field : fields_) parts_.push_back(make_part(field));
  number_entries();
  for (int field = 0; field < field_count(); ++field) list_shares(field);
}

MixedSpace::Part MixedSpace::make_part(const Field& field) const {
  Part part;
  const int cell_count = static_cast<int>(cells_.size());
  if (!field.basis.continuous) {
    const int per_cell = CellPolynomials::count(mesh().dimension(), field.basis.basis.degree);
    part.unknown_count = cell_count * per_cell;
    part.cell_nodes = Lists<int>::grouped(cell_count, [&](const auto& add) {
      for (int node = 0; node < part.unknown_count; ++node) add(node / per_cell, node);
    });
    return part;
  }
  const Space& space = part.space.emplace(forest_, field.basis.basis, field.dirichlet);
  part.unknown_count = space.size();
  Lists<int> visited;
  std::vector<int> turns(cell_count);
  space.nodes().for_each_cell([&](const Cell& cell, const Element& /*element*/, std::span<const int> nodes) {
    turns[find(cell)] = visited.size();
    visited.append(nodes);
  });
  for (const int turn : turns) part.cell_nodes.append(visited[turn]);
  return part;
}

void MixedSpace::number_entries() {
  std::int64_t entries = 0;
  for (int f = 0; f < field_count(); ++f) entries += std::int64_t{fields_[f].components} * parts_[f].unknown_count;
  rank_starts_ = range_starts(comm(), entries);
  counts_.unknowns = rank_starts_.back();
  int component = 0;
  for (int f = 0; f < field_count(); ++f) {
    Part& part = parts_[f];
    const int components = fields_[f].components;
    part.first_component = std::exchange(component, component + components);
    part.unknown_starts = range_starts(comm(), part.unknown_count);
    part.entry_starts = gather_all(comm(), rank_starts_[rank_in(comm())] + entry_starts_.back());
    entry_starts_.push_back(entry_starts_.back() + components * part.unknown_count);
    if (!part.space) continue;
    counts_.dirichlet += components * part.space->counts().dirichlet;
    counts_.hanging += components * part.space->counts().hanging;
  }
}

void MixedSpace::list_shares(int field) {
  Part& part = parts_[field];
  const double unit = fields_[field].unit;
  if (!part.space) {
    const PetscInt first = first_unknown(field);
    part.shares = Lists<Share>::grouped(part.unknown_count, [&](const auto& add) {
      for (int node = 0; node < part.unknown_count; ++node) add(node, {entry_of(field, first + node), unit});
    });
    return;
  }
  for_each_row(part.space->expansion_matrix(), [&](int /*node*/, auto unknowns, auto weights) {
    for (std::size_t k = 0; k < unknowns.size(); ++k)
      part.shares.add({entry_of(field, unknowns[k]), unit * weights[k]});
    part.shares.close();
  });
}

std::vector<FieldBasis> MixedSpace::bases() const {
  std::vector<FieldBasis> result;
  for (const Field& field : fields_) result.push_back(field.basis);
  return result;
}

int MixedSpace::find(const Cell& cell) const {
  return static_cast<int>(std::ranges::upper_bound(cells_, cell.order, {}, &Cell::order) - cells_.begin()) - 1;
}

PetscInt MixedSpace::entry_of(int field, PetscInt unknown) const {
  const Part& part = parts_[field];
  const int rank = owner_of(part.unknown_starts, unknown);
  return part.entry_starts[rank] + fields_[field].components * (unknown - part.unknown_starts[rank]);
}

int MixedSpace::field_of(PetscInt entry) const {
  const int rank = owner_of(rank_starts_, entry);
  int field = field_count() - 1;
  while (entry < first_entry_on(rank, field)) --field;
  return field;
}

MixedFunction MixedSpace::zero_function() const {
  MixedFunction result;
  for (int f = 0; f < field_count(); ++f) {
    result.insert(result.end(), fields_[f].components, std::vector<double>(parts_[f].shares.size()));
  }
  return result;
}

MixedFunction MixedSpace::at_nodes(Vec x) const {
  MixedFunction result = zero_function();
  const Reading entries(x);
  for (int f = 0; f < field_count(); ++f) {
    const Part& part = parts_[f];
    const int components = fields_[f].components;
    std::vector<double> unknowns(part.unknown_count);
    for (int c = 0; c < components; ++c) {
      take_component(entries.data() + first_entry(f), components, c, part.unknown_count, unknowns.data());
      for (double& value : unknowns) value *= fields_[f].unit;
      std::vector<double>& values = result[part.first_component + c];
      std::ranges::copy(unknowns, values.begin());
      if (part.space) part.space->expand(unknowns.data(), values.data() + part.space->nodes().interior_count());
    }
  }
  return result;
}

void MixedSpace::pack(const MixedFunction& u, int power_of_unit, Vec result) const {
  const Writing entries(result);
  for (int f = 0; f < field_count(); ++f) {
    const int components = fields_[f].components;
    const double factor = std::pow(fields_[f].unit, power_of_unit);
    for (int c = 0; c < components; ++c) {
      const std::vector<double>& values = u[first_component(f) + c];
      for (int i = 0; i < parts_[f].unknown_count; ++i)
        entries[first_entry(f) + components * i + c] = factor * values[i];
    }
  }
}

void MixedSpace::reduce(MixedFunction f, Vec result) const {
  for (int field = 0; field < field_count(); ++field) {
    for (int c = 0; c < fields_[field].components && parts_[field].space; ++c) {
      space(field).reduce(f[first_component(field) + c].data() + space(field).nodes().interior_count());
    }
  }
  pack(f, 1, result);
}

OwnedVec MixedSpace::at_unknowns(const MixedFunction& u) const {
  OwnedVec result = vector();
  pack(u, -1, result);
  return result;
}

}  // namespace hangfem
