#pragma once

// A residual error estimator for any system −∇·flux = source, with any level jump across a face.

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "fem/dofs/nodes.h"
#include "fem/operator/form.h"

namespace hangfem {

constexpr int max_fields = 5;

/// The solution at a quadrature point.
struct PointState {
  const Cell* cell = nullptr;
  Vec3 xi{};
  Vec3 position{};
  std::array<double, max_fields> values{};
  std::array<Vec3, max_fields> gradients{};
};

/// The terms of each equation there.
struct PointBalance {
  std::array<Vec3, max_fields> flux{};
  std::array<double, max_fields> source{};
  std::array<double, max_fields> stiffness{};  ///< the coefficient in the equation's energy norm
  double defect = 0;                           ///< a further squared error for each volume, such as ν (∇·u)²
};

/// Equation e determines field e. Further fields, such as a pressure, are only passed on.
struct BalanceLaw {
  /// Where neither is given, flux·n = Σ loads − Σ robin·u on the boundary, and jumps by that across faces.
  struct Boundary {
    FacetMask fixed;
    std::vector<FacetFormula> loads;
    std::vector<FacetFormula> robin;
    std::vector<FacetFormula> values = {};  ///< on the fixed faces
  };

  /// A formula that `at` uses, and that may have features between the quadrature points.
  struct Datum {
    enum class Role : std::uint8_t { source, reaction, stiffness };

    Role role{};
    int equation = 0;
    CellFormula formula;
  };

  std::vector<Boundary> boundaries;  ///< one for each equation
  std::vector<Datum> data;
  std::function<void(const PointState&, PointBalance&)> at;
};

/// The square of each cell's share of the error in the energy norm, in the order of Nodes::for_each_cell. `fields` is
/// [field][node]. Collective.
std::vector<double> squared_indicators(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law);

}  // namespace hangfem
