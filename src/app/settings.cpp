#include "app/settings.h"

#include <fmt/core.h>
#include <algorithm>
#include "app/petsc_options.h"
#include "app/smoother_options.h"
#include "base/error.h"
#include "base/options.h"
#include "base/text_file.h"
#include "base/thresholds.h"

namespace hangfem {
namespace {

constexpr int max_steps = 10000;

double share_option(const std::string& name, double fallback) {
  const double share = options::positive(name).value_or(fallback);
  if (share > 1) throw InputError(fmt::format("{} is a share, so it must be at most 1, not {}", name, share));
  return share;
}

Basis read_basis(int default_degree) {
  const Family family =
      options::choice<Family>(
          "-family", {{"lagrange", Family::lagrange}, {"serendipity", Family::serendipity}, {"bubble", Family::bubble}})
          .value_or(Family::lagrange);
  const int degree =
      options::integer("-degree", 1, max_degree).value_or(family == Family::lagrange ? default_degree : 2);
  if (family != Family::lagrange && degree != 2)
    throw InputError(fmt::format("-family {} has degree 2, not {}", options::text("-family").value(), degree));
  return {degree, family};
}

// Whoever sets PETSc's own solvers up for a flow builds on its matrices.
bool shapes_cycle(const PetscChoices& user) {
  const std::string method = user.ksp_type.value_or(KSPFGMRES);
  return user.pc_type || user.tunes_pcmg || user.differences_jacobian || (method != KSPFGMRES && method != KSPGCR);
}

OperatorType read_operator_type(EquationKind kind, const SmootherSettings& smoother) {
  const std::optional<OperatorType> chosen = options::choice<OperatorType>(
      "-operator_type", {{"region", OperatorType::region}, {"assembled", OperatorType::assembled}});
  const std::vector<std::string> names = options::names();
  const auto needy = std::ranges::find_if(names, [&](const std::string& name) {
    if (name == "-smoother") return smoother.subspaces || lower_case(options::text(name).value()) == "vanka";
    if (kind.is_saddle_point && name.ends_with("pc_type") && options::text(name) == PCJACOBI) return true;
    return needs_entries(name, "-") || needs_entries(name, "-st_") ||
           (kind.is_nonlinear && needs_entries(name, "-coarser_"));
  });
  const bool prefers_entries =
      kind.is_saddle_point && (shapes_cycle(read_petsc_choices("-")) || shapes_cycle(read_petsc_choices("-coarser_")));
  if (needy == names.end()) return chosen.value_or(prefers_entries ? OperatorType::assembled : OperatorType::region);
  if (chosen == OperatorType::region) {
    throw InputError(
        fmt::format("{} needs the matrix entries, which -operator_type region does not store; leave that out", *needy));
  }
  return OperatorType::assembled;
}

std::optional<std::vector<double>> read_ramp() {
  const std::string word = lower_case(options::text("-continuation").value_or("auto"));
  if (word == "auto") return std::nullopt;
  if (word == "none") return std::vector<double>();
  const bool numeric = word.find_first_not_of("0123456789.e+-, ") == std::string::npos;
  std::optional<std::vector<double>> factors = numeric ? options::numbers("-continuation") : std::nullopt;
  if (!factors || std::ranges::min(*factors) <= 0) {
    throw InputError("-continuation must be auto, none, or positive factors for the viscosity, not '" + word + "'");
  }
  return factors;
}

}  // namespace

Discretisation read_discretisation(EquationKind kind) {
  Discretisation result{.basis = read_basis(kind.default_degree),
                        .uniform_levels = options::integer("-refine_uniform", 0, max_level).value_or(0),
                        .steps = options::integer("-refine_steps", 0, max_level).value_or(0),
                        .where = options::formula("-refine_where", Formula::Variables::in_cell_and_step)};
  if (!options::given("-refine_steps")) options::disregard("-refine_where");
  if (!result.where && std::exchange(result.steps, 0) > 0) options::disregard("-refine_steps");
  return result;
}

AdaptiveSettings read_adaptive_settings() {
  AdaptiveSettings settings{options::integer("-adapt_steps", 0, max_steps),
                            options::positive("-adapt_tolerance"),
                            options::positive("-adapt_relative_tolerance"),
                            options::positive("-adapt_max_dofs"),
                            {}};
  if (!settings.on()) return settings;
  settings.marking = {share_option("-adapt_fraction", settings.marking.fraction),
                      share_option("-adapt_region_share", settings.marking.region_share)};
  return settings;
}

TimeSettings read_time_settings(const AdaptiveSettings& adaptive) {
  TimeSettings settings{.end = options::positive("-time_end").value_or(0),
                        .step = options::positive("-time_step"),
                        .sets_tolerance = options::given("-ts_rtol") || options::given("-ts_atol")};
  if (settings.step && settings.end > 1e9 * *settings.step)
    throw InputError(fmt::format("-time_step would take {:.3g} steps to -time_end", settings.end / *settings.step));
  // The first mesh resolves the layers of the first step, which are the thinner the shorter that is.
  if (adaptive.on()) settings.first_share = 0x1p-10;
  return settings;
}

SolverSettings read_solver_settings(EquationKind kind) {
  SolverSettings settings;
  settings.hierarchy = options::choice<HierarchyKind>("-hierarchy", {{"coarsening", HierarchyKind::coarsening},
                                                                     {"refinement", HierarchyKind::refinement}})
                           .value_or(settings.hierarchy);
  settings.uniform_levels = options::integer("-refine_uniform", 0, max_level).value_or(0);
  if (!kind.is_nonlinear && !options::given("-time_end") && !options::given("-modes")) {
    settings.solve_to = options::choice<SolveTo>(
                            "-solve_to", {{"residual", SolveTo::residual}, {"discretisation", SolveTo::discretisation}})
                            .value_or(settings.solve_to);
  }
  settings.smoother = read_smoother(kind.is_saddle_point);
  settings.operator_type = read_operator_type(kind, settings.smoother);
  if (settings.operator_type == OperatorType::region) {
    settings.galerkin = options::choice<std::optional<bool>>(
                            "-coarse_operators", {{"auto", std::nullopt}, {"galerkin", true}, {"rediscretised", false}})
                            .value_or(std::nullopt);
  }
  settings.petsc = read_petsc_choices("-");
  if (!kind.is_saddle_point && settings.petsc.keeps_multigrid() && options::flag("-ksp_diagonal_scale")) {
    throw InputError(
        "-ksp_diagonal_scale would change the matrix but not the cycle, which scales itself; leave it out");
  }
  settings.cycle =
      options::choice<CycleType>("-cycle", {{"v", CycleType::v}, {"w", CycleType::w}}).value_or(settings.cycle);
  // A user who tunes the levels, or asks for matrices, builds on Chebyshev's smoother.
  if (settings.smoother.regions && settings.smoother.regions->only_if_faster &&
      (settings.petsc.tunes_smoothers || settings.operator_type == OperatorType::assembled)) {
    settings.smoother.regions.reset();
  }
  const std::optional<RegionSettings>& regions = settings.smoother.regions;
  // Whoever iterates with the cycle alone wants to see its rate.
  const std::string method = settings.petsc.ksp_type.value_or(KSPCG);
  const bool is_stationary = method == KSPRICHARDSON || method == KSPPREONLY || method == KSPNONE;
  settings.escalates = regions && regions->only_if_faster && !settings.petsc.pc_type && !settings.petsc.tunes_pcmg &&
                       settings.hierarchy == HierarchyKind::coarsening && settings.cycle == CycleType::v &&
                       !settings.galerkin && !is_stationary;
  if (kind.is_nonlinear) {
    settings.coarser = read_petsc_choices("-coarser_");
    if (!options::given("-time_end")) settings.ramp = read_ramp();
  }
  return settings;
}

std::optional<Recovery> read_recovery(const Discretisation& discretisation, const SolverSettings& solver,
                                      const AdaptiveSettings& adaptive) {
  // The dissertation's smoothers are defined by the file's cells, and by the numbers of the levels above them.
  if (solver.smoother.subspaces) return std::nullopt;
  // A saved state has the file's cells as its trees.
  if (options::given("-save") || options::given("-resume") || options::given("-temperature_from")) return std::nullopt;
  const bool given = options::given("-recover_regions");
  if (given && !options::flag("-recover_regions")) return std::nullopt;
  const int levels = discretisation.uniform_levels + discretisation.steps;
  return Recovery{.least_cells = given ? 0 : Thresholds::cells_to_recover,
                  .deepest = std::min(Recovery().deepest, max_level - levels),
                  .keeps_diagonals = levels > 0 || adaptive.on()};
}

SpectrumSettings read_spectrum_settings() {
  SpectrumSettings settings{.radius_only = options::flag("-radius_only"),
                            .sizes_basis = options::given("-eps_ncv"),
                            .counts_eigenvalues = options::given("-eps_nev") || options::given("-eps_mpd")};
  if (settings.radius_only) settings.count = 1;
  if (options::given("-plot_eigenvalues")) settings.count = 20;
  return settings;
}

}  // namespace hangfem
