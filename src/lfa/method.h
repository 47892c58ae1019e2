#pragma once

// What the analysis is about: a smoother, and the two-grid cycle around it.

#include <optional>
#include <string_view>
#include <vector>

#include "lfa/stencil.h"

namespace hangfem::lfa {

/// One pass over the grid, which solves for blocks: points, lines or planes. It visits the colours in turn, and the
/// blocks of a colour in lexicographic order.
struct Stage {
  /// The linear forms in a point's indices that are constant on a block, fastest first.
  std::vector<Offset> numbering;
  /// One for each colour. A block's colour is the sum of its numbers, modulo their count.
  std::vector<double> weights{1};
  /// Whether the blocks of a colour use each other's old values, as in Jacobi's method.
  bool simultaneous = false;

  [[nodiscard]] int colours() const { return static_cast<int>(weights.size()); }
  /// The sum of the forms.
  [[nodiscard]] Offset colouring() const;
  /// Negative, zero or positive as `offset` leads to an earlier block, stays in the block, or leads to a later one.
  [[nodiscard]] int order(const Offset& offset) const;
};

/// The numberings of points, of the lines along `direction`, and of the planes on which `normal` is constant. A
/// direction has an entry 1.
std::vector<Offset> points(int dimension);
std::vector<Offset> lines(int dimension, const Offset& direction);
std::vector<Offset> planes(const Offset& normal);

enum class Kind : std::uint8_t { jacobi, gauss_seidel, colour, line, zebra_line, plane, zebra_plane, composite };

/// By kind.
inline constexpr std::array<std::string_view, 8> kind_names{"jacobi",     "gauss_seidel", "colour",      "line",
                                                            "zebra_line", "plane",        "zebra_plane", "composite"};

constexpr std::string_view name_of(Kind kind) { return kind_names[static_cast<int>(kind)]; }
constexpr bool has_lines(Kind kind) { return kind == Kind::line || kind == Kind::zebra_line; }
constexpr bool has_planes(Kind kind) { return kind == Kind::plane || kind == Kind::zebra_plane; }
constexpr bool is_zebra(Kind kind) { return kind == Kind::zebra_line || kind == Kind::zebra_plane; }
/// Throws an InputError for planes in two dimensions.
void require_dimensions(Kind kind, int dimension);

/// How many colours a kind has, given those of `Kind::colour`.
constexpr int colours_of(Kind kind, int colours) { return kind == Kind::colour ? colours : is_zebra(kind) ? 2 : 1; }

/// A stage of that kind. `direction` is that of its lines, or the normal of its planes.
Stage make_stage(Kind kind, int dimension, const Offset& direction, std::vector<double> weights);

/// Gives every stage these weights: one for all colours, or one for each.
void set_weights(std::vector<Stage>& stages, std::span<const double> weights);

/// Composite relaxation for an operator F·F: with y = Fu, relax Fy = f by the first stage, then Fu = y by the second.
struct Composite {
  Stencil factor;
  std::array<int, 2> counts{1, 1};
};

/// A two-grid method. One sweep of its smoother is all of the stages, or else one composite relaxation.
struct Method {
  Stencil fine;
  Stencil coarse;  ///< in the coarse grid's indices
  Stencil interpolation;
  std::vector<Stage> stages;
  std::optional<Composite> composite;
};

struct Sweeps {
  int pre = 1;
  int post = 1;
  /// Whether those after the correction run backwards, as CG needs.
  bool symmetric = false;
};

}  // namespace hangfem::lfa
