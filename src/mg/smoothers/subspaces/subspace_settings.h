#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "mg/smoothers/subspaces/level_unknowns.h"

namespace hangfem {

/// The damping of a sweep on a flow, whose eigenvalues are complex.
constexpr double flow_omega = 0.6;

/// One of the smoothers of Capodaglio's dissertation, as the choices that make it up.
struct SubspaceSettings {
  /// The order of a step's corrections.
  enum class Order : std::uint8_t {
    symmetric,  ///< from the last subspace to the first and back
    upward
  };

  std::string_view name;
  NodeSet nodes = NodeSet::all;
  bool by_subdomains = false;  ///< cuts the nodes of a level into overlapping subdomains
  bool from_level_0 = false;   ///< starts with level 0, and without subdomains has each level between as well
  bool doubling = false;       ///< sweeps twice as often as the level above
  Order order = Order::symmetric;
  bool quadratic = false;  ///< repeats a step 1 + k² times on level k
  Relaxation relaxation = Relaxation::ilu;
  int sweeps = 1;  ///< of each correction

  /// The values of -smoother that choose one.
  static std::vector<std::string_view> names();
  /// The smoother of that name, if there is one, with the options that apply to it. Throws an InputError.
  static std::optional<SubspaceSettings> from_options(std::string_view name);
};

}  // namespace hangfem
