#include "constraint/function_space.h"

#include <algorithm>
#include <numeric>

#include "base/error.h"
#include "fem/element/cell_polynomials.h"
#include "fem/operator/mixed_batch.h"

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

// By node before the first Dirichlet node, as in a Share.
std::vector<int> places_among_held(const DofMap& dofs) {
  std::vector<int> places(dofs.first_dirichlet_node(), -1);
  for (int place = 0; const DofMap::HeldNode& each : dofs.held_with_ghosts())
    places[dofs.nodes().interior_count() + each.node] = place++;
  return places;
}

}  // namespace

std::vector<Field> one_field(Basis basis, FacetMask dirichlet) {
  return {{"u", {{basis.degree, basis.family}}, basis.components, std::move(dirichlet)}};
}

FunctionSpace::FunctionSpace(const Forest& forest, std::vector<Field> fields)
    : fields_(std::move(fields)), parts_(fields_.size()) {
  const bool by_cells = field_count() > 1;
  double cell_count = 0;
  for (const Region& region : forest.regions()) cell_count += by_cells ? region.cell_count() : 0;
  const Basis richest = fields_[carrier()].basis.basis;
  for (int f = 0; f < field_count(); ++f) {
    const Field& field = fields_[f];
    Part& part = parts_[f];
    assert(f == 0 || !field.has_other_supports());
    part.first_component = components();
    part.unknown_count =
        field.basis.continuous
            ? part.dofs.emplace(forest, field, richest).owned_nodes()
            : static_cast<int>(cell_count) * CellPolynomials::count(mesh().dimension(), field.basis.basis.degree);
    for (int c = 0; c < field.components; ++c) {
      component_fields_.push_back(f);
      value_starts_.push_back(value_count() + (part.dofs ? part.dofs->nodes().count() : part.unknown_count));
    }
  }
  number_entries();
  if (!by_cells) return;
  number_cells();
  for (int field = 0; field < field_count(); ++field) list_cells(field);
  list_batches();
}

void FunctionSpace::number_cells() {
  cells_.reserve(nodes().cell_count());
  for (const Region& region : forest().regions())
    region.for_each_leaf([&](const Cell& cell) { cells_.push_back(cell); });
  cell_numbers_.resize(cells_.size());
  for (const Batch& batch : nodes().batches()) {
    std::array<int, batch_width> firsts{};
    std::ranges::transform(batch.roots, firsts.begin(), [&](const Cell& root) { return find(root); });
    for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
      const Cell& model = batch.lattice->cell(cell);
      int offset = 0;
      for (int level = 1; level <= model.level; ++level)
        offset = offset * child_count(model.shape) + model.child_number(level);
      for (int lane = 0; lane < batch.lanes(); ++lane)
        cell_numbers_[batch.cell_number(lane, cell)] = firsts[lane] + offset;
    }
  }
}

// Elements of equal order are not stable. Nor is a tetrahedron in a corner, which can have all its velocity nodes on
// walls: no velocity feels the pressure at its tip.
void FunctionSpace::list_batches() {
  std::vector<bool> unstable(cells_.size());
  if (const std::optional<int> pressure = multiplier(); pressure && fields_[*pressure].basis.continuous) {
    for (int cell = 0; cell < std::ssize(cells_); ++cell) {
      unstable[cell] = fields_[*pressure].basis == fields_[0].basis ||
                       std::ranges::all_of(cell_nodes(0, cell), [&](int node) { return shares(0, node).empty(); });
    }
  }
  std::vector<const Nodes*> all;
  for (const Part& part : parts_) all.push_back(part.dofs ? &part.dofs->nodes() : nullptr);
  std::vector<MixedBatch> batches;
  batches.reserve(nodes().batches().size());
  for (int b = 0; b < std::ssize(nodes().batches()); ++b)
    batches.emplace_back(fields_, all, b, cell_numbers_, unstable);
  batches_ = std::make_shared<const std::vector<MixedBatch>>(std::move(batches));
}

void FunctionSpace::number_entries() {
  std::int64_t entries = 0;
  for (int f = 0; f < field_count(); ++f) entries += std::int64_t{fields_[f].components} * parts_[f].unknown_count;
  rank_starts_ = range_starts(comm(), entries);
  counts_.unknowns = rank_starts_.back();
  for (int f = 0; f < field_count(); ++f) {
    Part& part = parts_[f];
    part.unknown_starts = range_starts(comm(), part.unknown_count);
    part.entry_starts = gather_all(comm(), rank_starts_[rank_in(comm())] + entry_starts_.back());
    entry_starts_.push_back(entry_starts_.back() + fields_[f].components * part.unknown_count);
    if (!part.dofs) continue;
    counts_.dirichlet += part.dofs->counts().dirichlet;
    counts_.hanging += fields_[f].components * part.dofs->counts().hanging;
  }
}

void FunctionSpace::list_cells(int field) {
  Part& part = parts_[field];
  const double unit = fields_[field].unit;
  const int cell_count = static_cast<int>(cells_.size());
  if (!part.dofs) {
    const PetscInt first = part.unknown_starts[rank_in(comm())];
    part.cell_nodes = Lists<int>::grouped(cell_count, [&](const auto& add) {
      for (int node = 0; node < part.unknown_count; ++node) add(node / (part.unknown_count / cell_count), node);
    });
    part.shares = Lists<Share>::grouped(part.unknown_count, [&](const auto& add) {
      for (int node = 0; node < part.unknown_count; ++node) add(node, {entry_of(field, first + node), -1, unit});
    });
    return;
  }
  const DofMap& dofs = *part.dofs;
  part.cell_nodes = Lists<int>::grouped(cell_count, [&](const auto& add) {
    for (const Batch& batch : dofs.nodes().batches()) {
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
          const int number = cell_numbers_[batch.cell_number(lane, cell)];
          for (const int node : batch.lattice->cell_nodes(cell)) add(number, dofs.nodes().number(batch, lane, node));
        }
      }
    }
  });
  const std::vector<PetscInt> unknowns = dofs.global_numbers();
  const std::vector<int> held = places_among_held(dofs);
  const auto add = [&](int node, double weight) {
    if (node < std::ssize(unknowns)) part.shares.add({entry_of(field, unknowns[node]), held[node], unit * weight});
  };
  part.shares.reserve(dofs.nodes().count() + dofs.ancestors().columns.size());
  for (int node = 0; node < dofs.first_hanging_node(); ++node, part.shares.close()) add(node, 1);
  for (int row = 0; row < dofs.ancestors().row_count(); ++row, part.shares.close()) {
    for_each_entry(dofs.ancestors(), row,
                   [&](int ancestor, double weight) { add(dofs.nodes().interior_count() + ancestor, weight); });
  }
}

std::optional<int> FunctionSpace::multiplier() const {
  const auto found = std::ranges::find_if(fields_, &Field::is_multiplier);
  return found != fields_.end() ? std::optional<int>(found - fields_.begin()) : std::nullopt;
}

int carrier_among(const std::vector<Field>& fields) {
  const auto degree = [](const Field& field) { return field.basis.continuous ? field.basis.basis.degree : 0; };
  return static_cast<int>(std::ranges::max_element(fields, {}, degree) - fields.begin());
}

int FunctionSpace::find(const Cell& cell) const {
  return static_cast<int>(std::ranges::upper_bound(cells_, cell.order, {}, &Cell::order) - cells_.begin()) - 1;
}

PetscInt FunctionSpace::entry_of(int field, PetscInt unknown) const {
  const Part& part = parts_[field];
  const int rank = owner_of(part.unknown_starts, unknown);
  return part.entry_starts[rank] + fields_[field].components * (unknown - part.unknown_starts[rank]);
}

std::vector<double> FunctionSpace::at_nodes(Vec x) const {
  std::vector<double> result(value_count());
  const OwnedVec free_part = dofs().holds_directions() ? copy_of(x) : OwnedVec();
  if (free_part != nullptr) dofs().clear_held(Writing(free_part).data());
  const Reading entries(free_part != nullptr ? free_part : x);
  for (int c = 0; c < components(); ++c) {
    const int f = field_of_component(c);
    const Part& part = parts_[f];
    const std::span<double> values = component(result, c);
    take_component(entries.data() + first_entry(f), fields_[f].components, c - part.first_component, part.unknown_count,
                   values.data());
    for (int i = 0; i < part.unknown_count && fields_[f].unit != 1; ++i) values[i] *= fields_[f].unit;
    if (part.dofs) part.dofs->expand(values.data() + part.dofs->nodes().interior_count());
  }
  return result;
}

void FunctionSpace::pack(std::span<const double> u, int power_of_unit, Vec result) const {
  const Writing entries(result);
  for (int f = 0; f < field_count(); ++f) {
    const Part& part = parts_[f];
    const int count = fields_[f].components;
    const double factor = std::pow(fields_[f].unit, power_of_unit);
    double* own = entries.data() + first_entry(f);
    for (int c = 0; c < count; ++c) {
      const std::span<const double> values = component(u, part.first_component + c);
      for (int i = 0; i < part.unknown_count; ++i) own[count * i + c] = factor * values[i];
    }
  }
  dofs().clear_held(entries.data());
}

void FunctionSpace::reduce(std::vector<double> f, Vec result) const {
  for (int c = 0; c < components(); ++c) {
    const Part& part = parts_[field_of_component(c)];
    if (!part.dofs) continue;
    part.dofs->reduce(component(f, c).data() + part.dofs->nodes().interior_count());
  }
  pack(f, 1, result);
}

OwnedVec FunctionSpace::reduce(std::vector<double> f) const {
  OwnedVec result = vector();
  reduce(std::move(f), result);
  return result;
}

OwnedVec FunctionSpace::unknowns_of(std::span<const double> u) const {
  OwnedVec result = vector();
  pack(u, -1, result);
  return result;
}

}  // namespace hangfem
