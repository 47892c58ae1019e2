#include "solve/discretisation.h"

#include <fmt/core.h>

#include <limits>

#include "base/communication.h"
#include "base/error.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/options.h"
#include "base/petsc.h"
#include "mesh/partition.h"
#include "mesh/refinement.h"

namespace hangfem {
namespace {

// Less than any solve needs, so that a problem that fits is never refused.
constexpr double least_bytes_per_node = 70;

Basis read_basis(int default_degree) {
  const Family family =
      options::choice<Family>("-family", {{"lagrange", Family::lagrange}, {"serendipity", Family::serendipity}})
          .value_or(Family::lagrange);
  const bool serendipity = family == Family::serendipity;
  const int degree = options::integer("-degree", 1, max_degree).value_or(serendipity ? 2 : default_degree);
  if (serendipity && degree != 2) throw InputError(fmt::format("-family serendipity has degree 2, not {}", degree));
  return {degree, family};
}

}  // namespace

Discretisation Discretisation::from_options(int default_degree) {
  Discretisation result{.basis = read_basis(default_degree),
                        .uniform_levels = options::integer("-refine_uniform", 0, max_level).value_or(0),
                        .steps = options::integer("-refine_steps", 0, max_level).value_or(0),
                        .where = options::formula("-refine_where", Formula::Variables::position_and_step)};
  if (!options::given("-refine_steps")) options::disregard("-refine_where");
  if (!result.where && std::exchange(result.steps, 0) > 0) options::disregard("-refine_steps");
  return result;
}

Forest refined(const Forest& coarse, const Discretisation& discretisation) {
  const LogScope scope("Refine");
  const auto& [basis, uniform_levels, steps, where] = discretisation;
  Forest forest = refine_uniformly(coarse, uniform_levels);
  check_size(forest, basis);
  for (int k = 1; k <= steps; ++k) {
    forest = refine(forest, uniform_levels + k - 1, [&, &formula = where.value()](const Cell& cell) {
      return formula(coarse.mesh().map(cell).centre(), k) != 0;
    });
    check_size(forest, basis);
  }
  return forest;
}

void check_size(const Forest& forest, Basis basis) {
  const int dimension = forest.mesh().dimension();
  const double per_weight = basis.family == Family::serendipity ? 1 + dimension : std::pow(basis.degree, dimension);
  double own = 0;
  for (const Region& region : forest.regions()) own += basis.components * per_weight * node_weight(region);
  const double nodes = global_sum(forest.comm(), own);
  const std::string size =
      fmt::format("the refined mesh would have {:.3g} cells and about {:.3g} unknowns", forest.cell_count(), nodes);
  if (nodes > static_cast<double>(PETSC_MAX_INT)) {
    throw InputError(fmt::format("{}, more than PETSc's indices can count; refine less", size));
  }
  if (global_max(forest.comm(), own) > std::numeric_limits<int>::max()) {
    throw InputError(fmt::format("{}, more than 2^31 on one rank; refine less or use more ranks", size));
  }
  if (!fits_in_memory(forest.comm(), own * least_bytes_per_node)) {
    throw InputError(fmt::format("{}, which need at least {:.3g} GB, more than there is; refine less", size,
                                 nodes * least_bytes_per_node / 1e9));
  }
}

}  // namespace hangfem
