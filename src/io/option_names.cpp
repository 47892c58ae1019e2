#include "io/option_names.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <sstream>
#include <vector>

#include "base/error.h"
#include "base/options.h"

namespace hangfem {
namespace {

// A test holds the first two lists to the names in the sources.
constexpr const char* own = R"(
  adapt_fraction adapt_max_dofs adapt_region_share adapt_steps adapt_tolerance along coarse_operators
  colours continuation cr cycle degree dim direction equation exact exact_pressure exact_temperature export_matrices family
  force_on frequencies heat_degree heat_source help help_petsc hierarchy initial_temperature interface_sweeps mesh mesh_order mesh_scale offset
  omega operator operator_type optimise outflow output plot plot_convergence plot_cut post post_order prandtl pre probe
  quiet radius_only rayleigh refine_steps refine_uniform refine_where report smoother smoother_nodes smoother_omega
  smoother_post smoother_pre smoother_relax smoother_repeat ssc_order ssc_schedule stencil tet transfer version viscosity
  viscous_form)";
// These may end in _GROUP.
constexpr const char* stems = R"(
  body_force coefficient dirichlet neumann poisson_ratio reaction rhs robin temperature traction velocity
  young)";
// What states a problem, and the equations that have it. These too may end in _GROUP.
const std::map<std::string, std::string>& equations_by_option() {
  static const std::map<std::string, std::string> table{
      {"coefficient reaction rhs neumann robin", "poisson"},
      {"dirichlet", "poisson elasticity"},
      {"young poisson_ratio traction", "elasticity"},
      {"body_force", "elasticity cavity boussinesq"},
      {"viscosity", "cavity"},
      {"velocity outflow force_on viscous_form continuation exact_pressure", "cavity boussinesq"},
      {"rayleigh prandtl temperature initial_temperature heat_degree heat_source exact_temperature", "boussinesq"}};
  return table;
}

constexpr const char* petsc_beginnings = R"(
  build_twosided bv_ check citations condition_ device_ display dm_ draw_ ds_ eps_ fn_ fp_ get_total info is_ ksp_ log_ malloc mat
  memory_ mg_ mpi objects_ on_error options_ pc_ petsc prefix_ random_ rg_ sf_ snes_ splitred st_ use_gpu vec viewer_)";
// An inner solver's options have any prefix before one of these.
constexpr std::array petsc_middles{"_ksp_", "_mat_", "_mg_", "_pc_", "_snes_"};
constexpr const char* petsc_favourites = R"(
  ksp_max_it ksp_monitor ksp_rtol ksp_type ksp_view log_view mg_levels_pc_type options_file options_file_yaml pc_type
  snes_monitor)";

std::vector<std::string> words(const char* list) {
  std::istringstream stream(list);
  std::vector<std::string> result;
  for (std::string word; stream >> word;) result.push_back('-' + word);
  return result;
}

// The fewest letters to add, drop or change.
std::size_t distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      diagonal = std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter == b[j - 1] ? 0 : 1)}));
    }
  }
  return row.back();
}

}  // namespace

void require_options_of(const std::string& equation) {
  for (const std::string& name : options::names()) {
    for (const auto& [own_stems, equations] : equations_by_option()) {
      const auto has_stem = [&](const std::string& stem) { return name == stem || name.starts_with(stem + '_'); };
      if (equations.find(equation) != std::string::npos || options::is_ambient(name) ||
          std::ranges::none_of(words(own_stems.c_str()), has_stem))
        continue;
      throw InputError(fmt::format("{} belongs to another equation than {}; add -equation {}", name, equation,
                                   equations.substr(0, equations.find(' '))));
    }
  }
}

void require_known_option(const std::string& name) {
  const std::string given = options::lower_case(name);
  for (const std::string& beginning : words(petsc_beginnings)) {
    if (given.starts_with(beginning)) return;
  }
  if (std::ranges::any_of(petsc_middles, [&](const char* part) { return given.find(part) != std::string::npos; }))
    return;
  std::vector<std::string> candidates = words((std::string(own) + stems + petsc_favourites).c_str());
  for (const std::string& stem : words(stems)) {
    for (std::size_t at = given.find('_'); at != std::string::npos; at = given.find('_', at + 1)) {
      candidates.push_back(stem + given.substr(at));
    }
  }
  const std::string& nearest =
      *std::min_element(candidates.begin(), candidates.end(),
                        [&](const auto& a, const auto& b) { return distance(given, a) < distance(given, b); });
  if (nearest != given) {
    throw InputError(
        fmt::format("there is no option {}; the nearest is {}, and -help lists the main ones", name, nearest));
  }
}

}  // namespace hangfem
