#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/lists.h"
#include "constraint/space.h"
#include "fem/element/cell_values.h"

namespace hangfem {

struct Field {
  FieldBasis basis;
  int components = 1;
  FacetMask dirichlet;  ///< the same for all components
  double unit = 1;      ///< A vector holds the values divided by this, and the equations multiplied by it.
};

/// [component][node], with the components of all fields in turn. The nodes of a discontinuous field are the
/// coefficients of its CellPolynomials, cell by cell.
using MixedFunction = std::vector<std::vector<double>>;

/// The product of the spaces of several fields on one mesh. A continuous field has a Space, whose R̂ serves all its
/// components. A rank's part of a vector holds one field after the other, as [unknown][component].
class MixedSpace {
 public:
  /// An entry of R̂ᵀ.
  struct Share {
    PetscInt unknown = 0;  ///< the global index of its first component
    double weight = 0;
  };

  /// Collective.
  MixedSpace(const Forest& forest, std::vector<Field> fields);

  [[nodiscard]] const Forest& forest() const { return forest_; }
  [[nodiscard]] const CoarseMesh& mesh() const { return forest_.mesh(); }
  [[nodiscard]] MPI_Comm comm() const { return forest_.comm(); }
  [[nodiscard]] int field_count() const { return static_cast<int>(fields_.size()); }
  [[nodiscard]] const Field& field(int field) const { return fields_[field]; }
  [[nodiscard]] std::vector<FieldBasis> bases() const;
  /// Where the field begins in a MixedFunction.
  [[nodiscard]] int first_component(int field) const { return parts_[field].first_component; }
  /// Of a continuous field.
  [[nodiscard]] const Space& space(int field) const { return *parts_[field].space; }
  /// Of all components together.
  [[nodiscard]] const Space::Counts& counts() const { return counts_; }

  /// This rank's, in tree order.
  [[nodiscard]] const std::vector<Cell>& cells() const { return cells_; }
  /// The number of the last of `cells` that does not begin after `cell`: the cell itself, or its ancestor.
  [[nodiscard]] int find(const Cell& cell) const;
  [[nodiscard]] std::span<const int> cell_nodes(int field, int cell) const { return parts_[field].cell_nodes[cell]; }
  /// The unknowns that determine a node. A Dirichlet node has none.
  [[nodiscard]] std::span<const Share> shares(int field, int node) const { return parts_[field].shares[node]; }

  /// The number of this rank's entries in a vector.
  [[nodiscard]] int size() const { return first_entry(field_count()); }
  /// Where a field begins among them.
  [[nodiscard]] int first_entry(int field) const { return entry_starts_[field]; }
  /// The same on any rank, as a global index.
  [[nodiscard]] PetscInt first_entry_on(int rank, int field) const { return parts_[field].entry_starts[rank]; }
  [[nodiscard]] int field_of(PetscInt entry) const;
  /// The global index of each rank's first entry, and then the global size.
  [[nodiscard]] const std::vector<PetscInt>& rank_starts() const { return rank_starts_; }
  /// The global index of the first component of a field's unknown, which is given by its global number in the field.
  [[nodiscard]] PetscInt entry_of(int field, PetscInt unknown) const;
  /// The global number in its field of this rank's first unknown.
  [[nodiscard]] PetscInt first_unknown(int field) const { return parts_[field].unknown_starts[rank_in(comm())]; }

  [[nodiscard]] OwnedVec vector() const { return make_vector(comm(), size()); }
  [[nodiscard]] MixedFunction zero_function() const;
  /// R̂ᵀx. Collective.
  [[nodiscard]] MixedFunction at_nodes(Vec x) const;
  /// Sets `result` to R̂f. Collective.
  void reduce(MixedFunction f, Vec result) const;
  /// A function's values at the unknowns. Collective.
  [[nodiscard]] OwnedVec at_unknowns(const MixedFunction& u) const;

 private:
  struct Part {
    std::optional<Space> space;
    int first_component = 0;
    int unknown_count = 0;
    Lists<int> cell_nodes;
    Lists<Share> shares;
    std::vector<PetscInt> unknown_starts;  // by rank
    std::vector<PetscInt> entry_starts;    // by rank
  };

  [[nodiscard]] Part make_part(const Field& field) const;
  void number_entries();
  void list_shares(int field);
  void pack(const MixedFunction& u, int power_of_unit, Vec result) const;

  Forest forest_;
  std::vector<Field> fields_;
  std::vector<Cell> cells_;
  std::vector<Part> parts_;
  std::vector<int> entry_starts_{0};
  std::vector<PetscInt> rank_starts_;
  Space::Counts counts_;
};

}  // namespace hangfem
