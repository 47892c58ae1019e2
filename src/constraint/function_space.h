#pragma once

#include <cassert>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/lists.h"
#include "constraint/dof_map.h"

namespace hangfem {

class MixedBatch;

/// The only field of a space, with the components of the basis.
std::vector<Field> one_field(Basis basis, FacetMask dirichlet);

/// The first continuous field of the highest degree.
int carrier_among(const std::vector<Field>& fields);

/// The product of the spaces of some fields on one mesh. Each continuous field has a DofMap, with its own R̂.
///
/// A rank's part of a vector holds one field after the other, as [unknown][component]. A function *by node* is
/// [component][node], with the components of all fields in turn. The nodes of a discontinuous field are the
/// coefficients of its CellPolynomials, cell by cell. The first field is continuous.
class FunctionSpace {
 public:
  /// An entry of R̂ᵀ.
  struct Share {
    PetscInt unknown = 0;  ///< the global index of its first component
    int held = -1;         ///< its place among DofMap::held_with_ghosts, if it has one
    double weight = 0;
  };

  /// Collective.
  FunctionSpace(const Forest& forest, std::vector<Field> fields);

  [[nodiscard]] const Forest& forest() const { return dofs().forest(); }
  [[nodiscard]] const CoarseMesh& mesh() const { return forest().mesh(); }
  [[nodiscard]] MPI_Comm comm() const { return forest().comm(); }
  [[nodiscard]] const std::vector<Field>& fields() const { return fields_; }
  [[nodiscard]] int field_count() const { return static_cast<int>(fields_.size()); }
  [[nodiscard]] const Field& field(int field) const { return fields_[field]; }
  /// The field that is a pressure, which makes the problem one of a saddle point.
  [[nodiscard]] std::optional<int> multiplier() const;
  /// Of a continuous field.
  [[nodiscard]] const DofMap& dofs(int field = 0) const { return parts_[field].dofs.value(); }
  /// The continuous field of the highest degree, and its nodes, which hold the other continuous ones exactly.
  [[nodiscard]] int carrier() const { return carrier_among(fields_); }
  [[nodiscard]] const Nodes& nodes() const { return dofs(carrier()).nodes(); }
  /// Of all components together.
  [[nodiscard]] const DofMap::Counts& counts() const { return counts_; }

  // Functions by node

  [[nodiscard]] int components() const { return static_cast<int>(component_fields_.size()); }
  [[nodiscard]] int first_component(int field) const { return parts_[field].first_component; }
  [[nodiscard]] int field_of_component(int component) const { return component_fields_[component]; }
  [[nodiscard]] std::size_t value_count() const { return value_starts_.back(); }
  /// The part of a function that belongs to `count` components.
  template <class Function>
  [[nodiscard]] auto component(Function& function, int first, int count = 1) const {
    assert(function.size() == value_count());
    return std::span(function).subspan(value_starts_[first], value_starts_[first + count] - value_starts_[first]);
  }

  /// R̂ᵀx. Collective.
  [[nodiscard]] std::vector<double> at_nodes(Vec x) const;
  /// R̂f, in a new vector or in a given one. Collective.
  [[nodiscard]] OwnedVec reduce(std::vector<double> f) const;
  void reduce(std::vector<double> f, Vec result) const;
  /// A function's values at the unknowns. Collective.
  [[nodiscard]] OwnedVec unknowns_of(std::span<const double> u) const;

  // Vectors

  [[nodiscard]] OwnedVec vector() const { return make_vector(comm(), size()); }
  /// The number of this rank's entries.
  [[nodiscard]] int size() const { return first_entry(field_count()); }
  /// Where a field begins among them.
  [[nodiscard]] int first_entry(int field) const { return entry_starts_[field]; }
  /// The same on any rank, as a global index.
  [[nodiscard]] PetscInt first_entry_on(int rank, int field) const { return parts_[field].entry_starts[rank]; }
  /// The global index of each rank's first entry, and then the global size.
  [[nodiscard]] const std::vector<PetscInt>& rank_starts() const { return rank_starts_; }
  /// The global index of the first component of a field's unknown, which is given by its global number in the field.
  [[nodiscard]] PetscInt entry_of(int field, PetscInt unknown) const;

  // Cells. These lists take much memory beside a solve of one field, so only a space of several has them.

  /// This rank's, in tree order.
  [[nodiscard]] const std::vector<Cell>& cells() const { return cells_; }
  /// The number of the last of `cells` that does not begin after `cell`: the cell itself, or its ancestor.
  [[nodiscard]] int find(const Cell& cell) const;
  [[nodiscard]] std::span<const int> cell_nodes(int field, int cell) const { return parts_[field].cell_nodes[cell]; }
  /// The unknowns that determine a node. A Dirichlet node has none.
  [[nodiscard]] std::span<const Share> shares(int field, int node) const { return parts_[field].shares[node]; }
  /// Those of all fields together.
  [[nodiscard]] const std::vector<MixedBatch>& batches() const { return *batches_; }

 private:
  struct Part {
    std::optional<DofMap> dofs;
    int first_component = 0;
    int unknown_count = 0;                 // of one component on this rank
    std::vector<PetscInt> unknown_starts;  // by rank
    std::vector<PetscInt> entry_starts;    // by rank
    Lists<int> cell_nodes;
    Lists<Share> shares;
  };

  void number_entries();
  void number_cells();
  void list_cells(int field);
  void list_batches();
  void pack(std::span<const double> u, int power_of_unit, Vec result) const;

  std::vector<Field> fields_;
  std::vector<Cell> cells_;
  std::vector<int> cell_numbers_;  // among `cells_`, in the order of Nodes::for_each_cell
  std::shared_ptr<const std::vector<MixedBatch>> batches_;
  std::vector<Part> parts_;
  std::vector<int> component_fields_;
  std::vector<std::size_t> value_starts_{0};  // by component
  std::vector<int> entry_starts_{0};          // by field
  std::vector<PetscInt> rank_starts_;
  DofMap::Counts counts_;
};

}  // namespace hangfem
