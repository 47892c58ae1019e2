#include "app/equations.h"

#include <fmt/core.h>

#include <algorithm>

#include "app/checkpoints.h"
#include "app/file_options.h"
#include "base/error.h"
#include "base/options.h"
#include "base/warning.h"
#include "mesh/box.h"
#include "physics/diffusion.h"
#include "physics/elasticity.h"
#include "physics/group_options.h"
#include "solve/nonlinear/openings.h"
#include "solve/nonlinear/stability.h"
#include "solve/nonlinear/wall_fluxes.h"

namespace hangfem {
namespace {

template <class Equation>
std::unique_ptr<const Physics> read(const Forest& forest) {
  return std::make_unique<Equation>(Equation::from_options(forest.mesh()));
}

Forest mesh_or_box(const std::array<int, 3>& cells, MPI_Comm comm) {
  if (options::given("-mesh")) return forest_from_options(comm);
  MeshData data = unit_box(cells);
  const double scale = options::positive("-mesh_scale").value_or(1);
  for (Vec3& point : data.points) point = scale * point;
  return {comm, CoarseMesh(std::move(data))};
}

Forest with_seams(const Forest& forest) {
  const std::optional<std::vector<std::string>> names = options::list("-periodic");
  if (!names) return forest;
  if (names->size() % 2 != 0) throw InputError("-periodic needs pairs of groups, as in left,right");
  CoarseMesh mesh = forest.mesh();
  for (std::size_t k = 0; k < names->size(); k += 2) {
    const auto group = [&](std::size_t i) { return &find_group(mesh, GroupKind::faces, (*names)[i], "-periodic"); };
    mesh.join(*group(k), *group(k + 1));
  }
  return Forest(forest.comm(), std::move(mesh)).with(forest.regions());
}

Report describe_flow(const System& system, const SystemSolution& solution) {
  const auto& flow = dynamic_cast<const Flow&>(system.physics());
  const auto& nonlinear = dynamic_cast<const NonlinearSystem&>(system);
  const WallFluxes fluxes(nonlinear.finest(), solution);
  Report report = Report::object();
  for (const Group* group : flow.force_groups) {
    Report& force = report["forces"][group->name] = Report::array();
    for (int a = 0; a < flow.dimension; ++a) force.push_back(-fluxes.total(*group, a));
  }
  for (const Group* group : flow.open_groups) {
    report["flow_rates"][group->name] = flow_rate(system.space(), solution.u, system.space().mesh().facets_of(*group));
  }
  const auto* heated = dynamic_cast<const Boussinesq*>(&flow);
  if (heated == nullptr) return report;
  for (const Group* group : heated->heated_walls) {
    report["nusselt"][group->name] = fluxes.mean(*group, heated->temperature()) / (solution.ease * heated->diffusivity);
  }
  const std::optional<double> excess =
      solution.converged() && system.stage().shift == 0 ? supercriticality(*heated, nonlinear, solution) : std::nullopt;
  if (excess && *excess > 1) {
    warn(system.space().comm(),
         fmt::format("the fluid is nearly at rest, but that state is unstable: the Rayleigh number "
                     "is {:.3g} times the critical one, so a real fluid would convect",
                     *excess));
  }
  return report;
}

template <class Equation>
EquationEntry flow_in_box(const std::array<int, 3>& cells, const std::map<std::string, std::string>& refinement) {
  const auto shapes_mesh = [](const std::string& name) {
    return name == "-mesh" || name == "-resume" || name.starts_with("-refine_");
  };
  if (std::ranges::none_of(options::names(), shapes_mesh)) {
    for (const auto& [name, value] : refinement) options::set_default(name, value);
  }
  return {std::bind_front(mesh_or_box, cells),
          read<Equation>,
          {.is_nonlinear = true, .is_saddle_point = true, .default_degree = 2},
          describe_flow};
}

std::unique_ptr<const Physics> read_elasticity(const Forest& forest) {
  const auto temperature = std::bind_front(with_saved_temperature, forest.comm(), std::cref(forest.mesh()));
  return std::make_unique<Elasticity>(Elasticity::from_options(forest.mesh(), temperature));
}

EquationEntry unnamed_entry(Topic equation) {
  if (equation == cavity)
    return flow_in_box<Flow>({16, 16, 0}, {{"-refine_steps", "2"}, {"-refine_where", "sqrt(x^2+y^2) > k*pi/32"}});
  if (equation == boussinesq) {
    return flow_in_box<Boussinesq>(
        {4, 4, 1},
        {{"-refine_uniform", "1"}, {"-refine_steps", "1"}, {"-refine_where", "x^2+y^2 > (0.5*(1-0.5^k))^2+1e-6"}});
  }
  if (equation == elasticity) return {forest_from_options, read_elasticity};
  return {forest_from_options, read<Diffusion>, {.is_nonlinear = Diffusion::options_depend_on_u()}};
}

}  // namespace

Forest EquationEntry::coarse_forest(MPI_Comm comm, const std::optional<Recovery>& recovery,
                                    const SavedState* resumed) const {
  if (resumed != nullptr) {
    if (read_mesh) require_same_cells(read_mesh(comm).mesh(), *resumed, "-resume");
    options::flag("-axisymmetric");  // The saved mesh says so itself.
    return with_seams({comm, resumed->forest.mesh()});
  }
  const Forest file = with_seams(read_mesh(comm));
  return options_name_a_wire(file.mesh()) ? file : with_regions(file, recovery);
}

EquationEntry equation_entry(Topic equation) {
  EquationEntry entry = unnamed_entry(equation);
  entry.name = name_of(equation);
  return entry;
}

}  // namespace hangfem
