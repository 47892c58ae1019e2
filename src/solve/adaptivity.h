#pragma once

// The adaptive loop, for any problem: solve, estimate, mark, refine, repartition.

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "fem/dofs/snapshot.h"
#include "fem/estimator/estimator.h"
#include "mesh/marking.h"

namespace hangfem {

struct AdaptiveSettings {
  std::optional<int> steps;
  std::optional<double> tolerance;
  std::optional<double> relative_tolerance;  ///< as a share of the energy norm of the solution
  std::optional<double> max_dofs;
  Marking marking;

  [[nodiscard]] bool on() const { return steps || tolerance || relative_tolerance || max_dofs; }
};

/// What a problem's solver found on one mesh. The solver keeps what this refers to until it is called again.
struct Approximation {
  const Nodes* nodes = nullptr;
  std::span<const double> fields;  ///< [field][node]
  BalanceLaw law;
  std::int64_t dofs = 0;
  bool converged = false;
  bool is_unresolved = false;  ///< so that a finer mesh may converge where this one does not
  /// Throws an InputError for a mesh that is too large for this solver, if it needs more than `check_size` allows for.
  std::function<void(const Forest&)> require_room = {};
  /// Completes a solve that stopped early, and returns whether it converged. `fields` is then no longer valid.
  std::function<bool()> finish = {};
  /// The squared indicators as shares of the squared energy norm, if they are not simply those of the fields.
  std::function<std::vector<double>()> relative_squares = {};
};

struct AdaptiveStep {
  int number = 0;
  double estimate = 0;                           ///< of the error in the energy norm
  std::optional<double> relative_estimate = {};  ///< if there is a relative tolerance
  std::vector<double> indicators;                ///< each cell's part of that, in the order of Nodes::for_each_cell
  double progress = 0;                           ///< towards the nearest limit, which is met at 1
};

struct Estimate {
  AdaptiveStep step;            ///< without its number and its progress
  std::vector<double> squares;  ///< of the indicators, in tree order
  double tolerance = 0;         ///< the greater of the two, or 0
};

/// Collective.
Estimate estimate_error(const Approximation& u, const AdaptiveSettings& settings);

enum class AdaptiveEnd : std::uint8_t {
  limit_met,
  not_converged,
  nothing_to_refine,  ///< most of the error is in cells of the deepest level
  too_large           ///< the next mesh would not fit
};

/// Whether a mesh with so many dofs is likely to be the last.
using Forecast = std::function<bool(std::int64_t dofs)>;
/// Solves on a mesh, starting from the last mesh's fields if there are any.
using MeshSolver =
    std::function<Approximation(const Forest&, const std::optional<Snapshot>& last, const Forecast& is_last)>;

/// Calls `observe` after each solve. A run that is resumed has the number of its `first` step, and the fields that it
/// had there. Collective.
AdaptiveEnd adapt(Forest forest, const AdaptiveSettings& settings, const MeshSolver& solve,
                  const std::function<void(const AdaptiveStep&)>& observe, int first = 0,
                  std::optional<Snapshot> last = {});

}  // namespace hangfem
