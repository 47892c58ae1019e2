#pragma once

// The data of a problem, in groups of cells and on faces.

#include <algorithm>
#include <span>
#include <vector>

#include "base/formula.h"
#include "fem/dofs/batch.h"
#include "mesh/groups.h"

namespace hangfem {

/// A formula that may differ between groups of coarse cells.
class CellFormula {
 public:
  CellFormula(Formula everywhere) : formulas_{std::move(everywhere)} {}  // NOLINT(google-explicit-constructor)

  /// Each tree has the formula that it chooses. Keeps a reference to the mesh.
  CellFormula(const CoarseMesh& mesh, std::vector<Formula> formulas, std::vector<int> choices)
      : mesh_(&mesh), formulas_(std::move(formulas)), choices_(std::move(choices)) {}

  /// The sum with a function that must be told the cell before it is asked for positions there.
  [[nodiscard]] CellFormula plus(const std::string& name, const std::function<double(const Vec3&)>& function,
                                 std::function<void(const Cell&)> on_entry) const;

  /// For positions in that cell, until the next call.
  [[nodiscard]] const Formula& in(const Cell& cell) const {
    const Formula& own = of_tree(cell.tree());
    if (own.depends_on_cell() || on_entry_) enter(own, cell);
    return own;
  }
  [[nodiscard]] std::optional<double> constant_in(int tree) const { return of_tree(tree).constant(); }
  [[nodiscard]] const std::vector<Formula>& formulas() const { return formulas_; }
  /// At positions in one cell of each region of a batch, [point][lane]. Throws an InputError for a value out of bounds.
  /// A formula that depends on u needs its values there, and is `tried`.
  void evaluate(const Batch& batch, int cell, const Positions& positions, double* values, const Bounds& bounds = {},
                const double* u = nullptr) const;
  [[nodiscard]] bool depends_on_cell() const { return std::ranges::any_of(formulas_, &Formula::depends_on_cell); }
  [[nodiscard]] bool depends_on_u() const { return std::ranges::any_of(formulas_, &Formula::depends_on_u); }
  [[nodiscard]] bool depends_on_t() const { return std::ranges::any_of(formulas_, &Formula::depends_on_t); }
  /// Which of the `formulas` holds in a tree.
  [[nodiscard]] int choice_in(int tree) const { return tree < std::ssize(choices_) ? choices_[tree] : 0; }
  [[nodiscard]] bool is_zero() const {
    return std::ranges::all_of(formulas_, [](const Formula& formula) { return formula.constant() == 0.0; });
  }

 private:
  [[nodiscard]] const Formula& of_tree(int tree) const { return formulas_[choice_in(tree)]; }
  void enter(const Formula& formula, const Cell& cell) const;

  const CoarseMesh* mesh_ = nullptr;
  std::vector<Formula> formulas_;
  std::vector<int> choices_;  // by tree
  std::function<void(const Cell&)> on_entry_;
};

/// A formula on some faces, or on curves and points.
struct FacetFormula {
  FacetMask facets;
  Formula value;
  Wire wire = {};
  // A load is the value times these: a constant, and a component of the outward normal.
  double scale = 1;
  std::optional<int> normal_axis = {};

  [[nodiscard]] double load(const Vec3& position, const Vec3& normal, double u) const {
    return scale * (normal_axis ? normal[*normal_axis] : 1) * value.tried(position, u);
  }
};

}  // namespace hangfem
