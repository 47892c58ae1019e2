#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/formula.h"
#include "base/range.h"
#include "mesh/cell.h"
#include "mesh/groups.h"

namespace hangfem {

/// A formula that may differ between groups of coarse cells.
class CellFormula {
 public:
  CellFormula(Formula everywhere) : formulas_{std::move(everywhere)} {}  // NOLINT(google-explicit-constructor)

  /// Each tree has the formula that it chooses.
  CellFormula(std::vector<Formula> formulas, std::vector<int> choices)
      : formulas_(std::move(formulas)), choices_(std::move(choices)) {}

  [[nodiscard]] const Formula& in(int tree) const {
    return formulas_[tree < std::ssize(choices_) ? choices_[tree] : 0];
  }
  [[nodiscard]] const std::vector<Formula>& formulas() const { return formulas_; }
  [[nodiscard]] bool is_zero() const;

 private:
  std::vector<Formula> formulas_;
  std::vector<int> choices_;  // by tree
};

/// A formula on some faces.
struct FacetFormula {
  FacetMask facets;
  Formula value;
};

/// The coefficients at one point.
struct Material {
  double stiffness = 0;  ///< a, or the shear modulus μ
  double lambda = 0;     ///< Lamé's λ
  double reaction = 0;

  /// a∇u for one component, and else the stress. Both have a row for each component.
  [[nodiscard]] Frame flux(const Frame& gradient, int components) const;
  bool operator==(const Material&) const = default;
};

/// What a sample of materials spans.
struct MaterialRange {
  Range stiffness;
  Range reaction;
};

/// A spring that holds u at a vertex of the coarse mesh.
struct Anchor {
  Place vertex;
  double stiffness = 0;
};

/// The symmetric form ∫ a ∇u·∇v + c u v of diffusion, or ∫ σ(u):∇v of elasticity, with its terms on faces and points.
struct Form {
  // NOLINTBEGIN(google-explicit-constructor): a coefficient alone is the plainest form
  Form(Formula a) : coefficient(std::move(a)) {}
  Form(CellFormula a) : coefficient(std::move(a)) {}
  // NOLINTEND(google-explicit-constructor)

  CellFormula coefficient;  ///< a, or Young's modulus
  CellFormula reaction{Formula("-reaction", "0")};
  std::optional<CellFormula> poisson_ratio;  ///< for elasticity only
  std::vector<FacetFormula> robin;           ///< α of ∫ α u v
  std::vector<Anchor> anchors;

  [[nodiscard]] bool constant_in(int tree) const;
  /// Throws an InputError for a coefficient outside its range.
  [[nodiscard]] Material at(int tree, const Vec3& position) const;
};

}  // namespace hangfem
