#pragma once

// Picks the smoother for the inside of a refined cell. `edges` are the cell's axes, as for `element_laplacian`.

#include <map>
#include <tuple>

#include "lfa/analysis.h"

namespace hangfem::lfa {

struct Choice {
  Kind kind = Kind::colour;
  Offset direction{};  ///< of lines, or the normal of planes
  Stage stage;
  Sweeps sweeps;
  double factor = 1;  ///< the estimated two-grid factor

  [[nodiscard]] bool extended() const { return has_lines(kind) || has_planes(kind); }
  /// Its time in a cycle, with a share of its set-up, in sweeps over points.
  [[nodiscard]] double cost() const;
};

/// What is not left to the choice.
struct FixedChoices {
  std::optional<Kind> kind;
  std::optional<Offset> direction;
  int colours = 4;              ///< of `Kind::colour`
  std::vector<double> weights;  ///< one, or one for each colour
  std::optional<std::pair<int, int>> sweeps;
  bool symmetric = false;
};

class Chooser {
 public:
  /// The smoother that reaches a two-grid factor of 0.04, or 0.125 with lines or planes, with the least work. Throws an
  /// InputError for a direction that the cell does not have.
  Choice choose(Shape shape, const Frame& edges, const FixedChoices& fixed);

 private:
  Choice tune(Shape shape, const Stencil& stencil, Kind kind, const FixedChoices& fixed, double budget);

  std::map<std::tuple<Shape, Kind, Offset, int, int>, Estimator> estimators_;
};

/// The two-grid factor of a choice by the full analysis.
double predicted_factor(Shape shape, const Frame& edges, const Choice& choice);

/// The least eigenvalue of D⁻¹A among the high modes. It is about 1/3 in a cube, and falls with the square of a
/// cell's stretching.
double softest_high_mode(Shape shape, const Frame& edges);

/// Cells with the same key are similar to within a few per cent, and so can share a choice.
std::array<int, 6> similarity_key(Shape shape, const Frame& edges);

}  // namespace hangfem::lfa
