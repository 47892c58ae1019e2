#include "api/user_physics.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/communication.h"
#include "base/error.h"
#include "base/options.h"
#include "mesh/connectivity.h"
#include "physics/group_options.h"
#include "physics/statement.h"

namespace hangfem {
namespace {

constexpr double rounding = 1e-10;
// It is in no way special.
constexpr std::array some_state{0.31, 0.47, 0.23, 0.59, 0.41, 0.29, 0.53, 0.37, 0.43, 0.61, 0.19, 0.67};

// Whether the terms at `some_state` and their derivatives are those of a ∇u and c u.
bool is_diffusion(double a, double c, const std::array<double, 4>& terms, const std::array<double, 16>& derivatives) {
  const std::array<double, 16> expected{a, 0, 0, 0, 0, a, 0, 0, 0, 0, a, 0, 0, 0, 0, c};
  std::array<double, 4> misfits{};
  for (int k = 0; k < 16; ++k) misfits[k % 4] += std::abs(derivatives[k] - expected[k]);
  for (int k = 0; k < 3; ++k) misfits[k] += std::abs(terms[k] - a * some_state[k]);
  return a > 0 && c >= 0 && (misfits[0] + misfits[1]) + (misfits[2] + misfits[3]) <= 1e-14 * a &&
         std::abs(terms[3] - c * some_state[3]) <= 1e-14 * c;
}

// What belies the kind of a linear equation, given its terms and their derivatives at `some_state`; or null. It runs at
// every quadrature point, so its loops have a fixed length and no branches.
template <int size>
const char* fault_of(Kind kind, const double* terms, const double* derivatives) {
  double sum = 0;
  double nonlinearity = 0;
  double asymmetry = 0;
  for (int row = 0; row < size; ++row) {
    double rest = terms[row];
    double scale = 0;
    for (int column = 0; column < size; ++column) {
      const double entry = derivatives[row * size + column];
      rest -= entry * some_state[column];
      scale += std::abs(entry);
      if (column < row)
        asymmetry =
            std::max(asymmetry, std::abs(entry - derivatives[column * size + row]) - rounding * std::abs(entry));
    }
    sum += rest;
    nonlinearity = std::max(nonlinearity, std::abs(rest) - rounding * scale);
    asymmetry = std::max(asymmetry, -derivatives[row * size + row]);
  }
  if (!std::isfinite(sum)) return "the equation's terms are not finite at {}";
  if (nonlinearity > 0) {
    return "the equation's terms are not linear in u at {}; make its kind nonlinear, or give what does not depend on u "
           "to set_source";
  }
  if (kind != Kind::definite) return nullptr;
  if (asymmetry > 0) return "the equation is not symmetric and positive at {}; make its kind linear";
  // The kernels of a definite scalar have no such terms.
  const bool couples = size == 4 && (derivatives[3] != 0 || derivatives[7] != 0 || derivatives[11] != 0);
  return couples ? "the equation couples u with its gradient at {}; make its kind linear" : nullptr;
}

}  // namespace

UserPhysics::UserPhysics(detail::PointLaw given, const Problem& problem, const Forest& forest)
    : given_(std::move(given)) {
  is_linear = given_.kind != Kind::nonlinear;
  is_definite = given_.kind == Kind::definite;
  statement.equation = "-div(flux) + reaction = source";
  equations.resize(given_.components);
  add_data(problem, forest.mesh());
  if (options::given("-modes")) drop_data_for_modes(*this);
  if (!options::given("-time_end")) require_anchors(forest);
}

void UserPhysics::add_data(const Problem& problem, const CoarseMesh& mesh) {
  using Role = Problem::Role;
  constexpr std::array names{"set_source", "set_value", "set_flux", "set_start", "set_capacity"};
  // A value on a face goes before a flux on it, whichever was set first.
  auto data = problem.data_;
  std::stable_partition(data.begin(), data.end(), [](const auto& datum) { return datum.role == Role::value; });
  for (const auto& [role, group, function, component, timed] : data) {
    const std::string what = names[static_cast<int>(role)];
    if (component < 0 || component >= components()) {
      throw InputError(
          fmt::format("{} names the component {}, but the equation has {}", what, component, components()));
    }
    if (!function && !timed) throw InputError(what + " was given an empty function");
    Equation& equation = equations[component];
    const auto now = [own = timed](const Vec3& position) { return own(position, Formula::time()); };
    const Formula formula = timed ? Formula(what, now, true) : Formula(what, function);
    if (role == Role::capacity) capacity = formula;
    if (role == Role::source) equation.source = formula;
    if (role == Role::start) equation.start = formula;
    if (role != Role::value && role != Role::flux) continue;
    const FacetMask facets =
        group.empty() ? mesh.boundary() : mesh.facets_of(find_group(mesh, GroupKind::faces, group, what));
    const FacetMask left = facets - fixed(mesh, component) - facets_of(mesh, equation.loads);
    (role == Role::value ? equation.dirichlet : equation.loads).push_back({left, formula});
  }
}

// A part on which a component is given nowhere needs a term that depends on its value.
void UserPhysics::require_anchors(const Forest& forest) const {
  const CoarseMesh& mesh = forest.mesh();
  const int size = 4 * components();
  Derivatives derivatives{};
  for (int c = 0; c < components(); ++c) {
    const FacetMask given = fixed(mesh, c);
    for (const std::vector<int>& trees : loose_parts(mesh, Joint::vertex, [&](int tree) { return given[tree] != 0; })) {
      const std::set<int> part(trees.begin(), trees.end());
      bool is_held = false;
      const auto look = [&](const Cell& cell) {
        if (is_held) return;
        probe(mesh.map(cell).centre(), derivatives);
        for (int row = value_slot; row < size; row += 4)
          is_held = is_held || derivatives[row * size + 4 * c + value_slot] != 0;
      };
      collectively(forest.comm(), [&] {
        for (const Region& region : forest.regions()) {
          if (part.contains(region.root.tree())) region.for_each_leaf(look);
        }
      });
      if (!on_all_ranks(forest.comm(), !is_held)) continue;
      throw InputError(
          fmt::format("nothing fixes the level of component {} in the part at {}; give it a value on some faces", c,
                      to_string(mesh.map(mesh.root(trees.front())).centre())));
    }
  }
}

void UserPhysics::probe(const Vec3& position, Derivatives& derivatives) const {
  Entries result;
  given_.evaluate(position, some_state.data(), result.data(), derivatives.data());
  if (!is_linear) return;
  constexpr std::array by_components{fault_of<4>, fault_of<8>, fault_of<12>};
  const char* fault = by_components[given_.components - 1](given_.kind, result.data(), derivatives.data());
  if (fault != nullptr) throw InputError(fmt::format(fmt::runtime(fault), to_string(position)));
}

// Whatever is doubtful is left to `linearise`, which says what is wrong.
bool UserPhysics::materials(const Batch& /*batch*/, int /*cell*/, const Positions& positions, Materials& result) const {
  if (!is_definite || components() > 1) return false;
  std::array<double, 4> terms{};
  std::array<double, 16> derivatives{};
  for (std::size_t i = 0; i < positions.count; ++i) {
    given_.evaluate(positions[i], some_state.data(), terms.data(), derivatives.data());
    const double a = result.stiffness[i] = derivatives.front();
    const double c = result.second[i] = derivatives.back();
    if (!is_diffusion(a, c, terms, derivatives)) return false;
  }
  return true;
}

UserPhysics::Entries UserPhysics::entries_of(const PointState& u) const {
  Entries state{};
  for (int i = 0; i < 4 * components(); ++i) state[i] = i % 4 == value_slot ? u[i / 4].value : u[i / 4].gradient[i % 4];
  return state;
}

void UserPhysics::terms(const Site& site, const PointState& u, PointTerms& terms) const {
  Entries result;
  given_.evaluate(site.position, entries_of(u).data(), result.data(), nullptr);
  for (int c = 0, i = 0; c < components(); ++c, i += 4)
    terms[c] = {{result[i], result[i + 1], result[i + 2]}, result[i + value_slot]};
}

void UserPhysics::linearise(const Site& site, const PointState& u, PointJacobian& jacobian) const {
  const int size = 4 * components();
  Entries result;
  Derivatives derivatives;
  is_linear ? probe(site.position, derivatives)
            : given_.evaluate(site.position, entries_of(u).data(), result.data(), derivatives.data());
  for (int test = 0; test < given_.components; ++test) {
    for (int trial = 0; trial < given_.components; ++trial) {
      PointJacobian::Pair& pair = jacobian.set_all(test, trial);
      for (int k = 0; k < 16; ++k) pair[k] = derivatives[(4 * test + k / 4) * size + 4 * trial + k % 4];
    }
  }
}

}  // namespace hangfem
