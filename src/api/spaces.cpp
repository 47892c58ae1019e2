#include <fmt/core.h>

#include "api/mesh_data.h"
#include "app/settings.h"
#include "base/options.h"
#include "fem/element/quadrature.h"
#include "fem/operator/assembly.h"
#include "io/vtk.h"
#include "mg/multigrid.h"
#include "physics/group_options.h"
#include "solve/discretisation.h"

namespace hangfem {
namespace {

Levels make_levels(const Forest& forest, int degree, const FacetMask& dirichlet) {
  if (degree < 1 || degree > max_degree)
    throw InputError(fmt::format("the degree must be from 1 to {}, not {}", max_degree, degree));
  check_size(forest, {degree});
  Hierarchy hierarchy(nested_meshes(forest, HierarchyKind::coarsening, 0), one_field({degree}, dirichlet));
  hierarchy.drop_empty_levels();
  SolverSettings settings;
  settings.operator_type = OperatorType::assembled;
  return {{std::move(hierarchy)}, settings};
}

FacetMask faces_named(const CoarseMesh& mesh, const std::vector<std::string>& names) {
  FacetMask facets(mesh.tree_count());
  for (const std::string& name : names)
    facets = facets | mesh.facets_of(find_group(mesh, GroupKind::faces, name, "Spaces"));
  return facets;
}

void require_size(PetscInt size, std::int64_t expected, MPI_Comm comm, const char* what) {
  if (!on_all_ranks(comm, size == expected))
    throw InputError(fmt::format("{}, with the same share on each rank", what));
}

void require_nodal(Vec vector, const Nodes& nodes) {
  PetscInt size = 0;
  check(VecGetLocalSize(vector, &size));
  require_size(size, nodes.count(), nodes.comm(), "the vector must have an entry for each node");
}

}  // namespace

struct Spaces::Data {
  Data(const Mesh& mesh, int degree, const FacetMask& dirichlet)
      : comm(mesh.data_->comm), levels(make_levels(mesh.data_->forest, degree, dirichlet)) {
    check(MatTranspose(dofs().expansion_matrix(), MAT_INITIAL_MATRIX, constraints.out()));
  }

  [[nodiscard]] const DofMap& dofs() const { return levels.hierarchy().finest().dofs(); }

  std::shared_ptr<MPI_Comm> comm;
  Levels levels;
  OwnedMat constraints;
};

Spaces::Spaces(const Mesh& mesh, int degree)
    : data_(std::make_shared<Data>(mesh, degree, mesh.data_->forest.mesh().boundary())) {}

Spaces::Spaces(const Mesh& mesh, int degree, const std::vector<std::string>& dirichlet_groups)
    : data_(std::make_shared<Data>(mesh, degree, faces_named(mesh.data_->forest.mesh(), dirichlet_groups))) {}

int Spaces::level_count() const { return data_->levels.size(); }

Mat Spaces::constraints() const { return data_->constraints; }

Mat Spaces::prolongation(int level) const {
  if (level < 1 || level >= level_count()) {
    throw InputError(fmt::format("there is no prolongation to level {} of {}", level, level_count()));
  }
  return data_->levels.matrices().prolongations[level];
}

Mat Spaces::create_matrix() const {
  OwnedMat matrix = empty_matrix(data_->dofs().nodes());
  return std::exchange(*matrix.out(), nullptr);
}

void Spaces::for_each_cell(
    const std::function<void(const std::vector<PetscInt>&, const std::vector<ShapeValues>&)>& visit) const {
  const Nodes& nodes = data_->dofs().nodes();
  const auto first = static_cast<PetscInt>(sum_before(nodes.comm(), nodes.count()));
  std::vector<PetscInt> indices;
  std::vector<ShapeValues> points;
  nodes.for_each_cell([&](const Cell& cell, const Element& element, std::span<const int> numbers) {
    indices.clear();
    for (const int number : numbers) indices.push_back(first + number);
    const CellMap map = nodes.mesh().map(cell);
    const Tabulation& rule = tabulation(element);
    points.resize(rule.points.size());
    for (std::size_t q = 0; q < points.size(); ++q) {
      const Frame jacobian = map.jacobian(rule.points[q].xi);
      const Frame inverse = dual(jacobian);
      points[q].position = map.position(rule.points[q].xi);
      points[q].weight = rule.points[q].weight * std::abs(determinant(jacobian));
      points[q].values = rule.values[q];
      points[q].gradients.clear();
      for (const Vec3& gradient : rule.gradients[q]) points[q].gradients.push_back(inverse * gradient);
    }
    visit(indices, points);
  });
}

void Spaces::boundary_values(const std::function<double(const Position&)>& value, Vec at_nodes) const {
  const DofMap& space = data_->dofs();
  const CoarseMesh& mesh = space.nodes().mesh();
  require_nodal(at_nodes, space.nodes());
  const std::vector<double> values =
      space.lifting([&](const PointName& name, int /*component*/) { return value(mesh.position(mesh.place(name))); });
  std::copy(values.begin(), values.end(), Writing(at_nodes).data());
}

void Spaces::use_multigrid(PC pc) const {
  Levels& levels = data_->levels;
  Mat matrix = nullptr;
  PetscInt size = 0;
  check(PCGetOperators(pc, nullptr, &matrix));
  check(MatGetLocalSize(matrix, &size, nullptr));
  require_size(size, data_->dofs().size(), *data_->comm,
               "the preconditioner's matrix must have a row for each unknown");
  SolverSettings settings;
  {
    const options::Prefixed scope(prefix_of(pc).substr(1), {"smoother", "ssc_", "mg_", "pc_mg_"});
    settings = read_solver_settings();
  }
  if (settings.petsc.level_count.value_or(levels.size()) != levels.size()) {
    throw InputError(fmt::format("-pc_mg_levels cannot change the {} levels of these spaces", levels.size()));
  }
  if (const std::optional<RegionSettings>& regions = settings.smoother.regions; regions && !regions->only_if_faster) {
    throw InputError(fmt::format("-smoother {} needs the programs' stencils; use chebyshev", regions->name()));
  }
  levels.use_matrix(matrix);
  // PCMG holds on to all that it needs of the smoothers that work with matrices.
  Multigrid(levels, {0, levels.size() - 1}, settings, settings.petsc).attach(pc);
}

void Spaces::write_vtk(const std::string& file, const std::string& name, Vec at_nodes) const {
  const Nodes& nodes = data_->dofs().nodes();
  require_nodal(at_nodes, nodes);
  const Reading values(at_nodes);
  hangfem::write_vtk(file, nodes, {{name, std::span(values.data(), nodes.count())}});
}

}  // namespace hangfem
