#include "app/option_table.h"

#include <fmt/core.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cctype>
#include <limits>
#include <numeric>
#include <optional>
#include <sstream>
#include <tuple>
#include <vector>

#include "base/error.h"
#include "base/options.h"
#include "base/text_file.h"

namespace hangfem {
namespace {

constexpr int linear = poisson | elasticity;
constexpr int flow = cavity | boussinesq;
constexpr int any_equation = linear | flow;
constexpr int on_a_mesh = any_equation | spectrum;
constexpr int all = on_a_mesh | fourier;

// By the bit of their topic. The first four are the equations.
constexpr std::array<std::string_view, 6> program_names{"poisson",    "elasticity", "cavity",
                                                        "boussinesq", "spectrum",   "lfa"};

// A program that lacks a strict option refuses it. Those of the first release get a warning instead, as they did there.
// -help only names a minor one.
enum Trait : std::uint8_t { strict = 1, minor = 2 };

struct Option {
  std::string_view name;  // It may end in _GROUP, or in [_GROUP] if it stands alone too.
  int topics = 0;
  std::string_view value;
  std::string_view meaning;  // with the default in brackets
  int traits = 0;

  [[nodiscard]] std::string_view stem() const { return name.substr(0, std::min(name.find('['), name.find("_GROUP"))); }
  [[nodiscard]] bool takes_group() const { return stem() != name; }
  [[nodiscard]] bool matches(const std::string& given) const {
    return given == stem() || (takes_group() && given.starts_with(std::string(stem()) + '_'));
  }
};

struct Section {
  std::string_view title;
  std::vector<Option> options;
};

// The first section states the problem. A test holds the table to the names that the sources read.
const std::vector<Section>& sections() {
  static const std::vector<Section> table{
      {"Problem",
       {
           {"-rhs[_GROUP]", poisson, "F", "the source f (1)"},
           {"-coefficient[_GROUP]", poisson, "F[,F...]",
            "a: one value, a diagonal, or a tensor as xx,yy[,zz],xy[,yz,xz] (1)"},
           {"-reaction[_GROUP]", poisson, "F", "the reaction c (0)"},
           {"-initial", poisson, "F", "u at t = 0, and where Newton's method starts if any data depend on u (0)",
            strict | minor},
           {"-capacity[_GROUP]", poisson, "F", "m, in m du/dt and in the modes (1)", strict | minor},
           {"-density[_GROUP]", elasticity, "F", "the mass of a unit volume, for the modes (1)", strict | minor},
           {"-temperature_from", elasticity, "FILE",
            "add the temperature that hangfem-poisson saved on the same coarse mesh", strict | minor},
           {"-young[_GROUP]", elasticity, "F", "Young's modulus (1)"},
           {"-poisson_ratio[_GROUP]", elasticity, "F", "Poisson's ratio (0.3)"},
           {"-expansion[_GROUP]", elasticity, "F", "the thermal strain for each degree (0)", strict},
           {"-temperature[_GROUP]", elasticity, "F", "the rise above the stress-free state (0)"},
           {"-plane_stress", elasticity, "", "in 2D, for unit thickness, in the place of plane strain", strict},
           {"-axisymmetric", linear, "", "a 2D mesh is a section, with x as the radius and y as the axis", strict},
           {"-viscosity", cavity, "NU", "the kinematic viscosity (0.01)"},
           {"-rayleigh", boussinesq, "RA", "the Rayleigh number (1000)"},
           {"-prandtl", boussinesq, "PR", "the Prandtl number (1)"},
           {"-body_force[_GROUP]", elasticity, "V", "the force f for each volume (0)"},
           {"-body_force", flow, "V", "the force f for each volume (0)"},
           {"-dirichlet[_GROUP]", poisson, "F",
            "u on faces, curves or points, or on the rest; with no condition at all, 0"},
           {"-dirichlet[_GROUP]", elasticity, "V",
            "u on faces, curves or points, or on the rest; a component may be free"},
           {"-sliding", elasticity | flow, "GROUP,...", "u.n = 0 without friction, as on a plane of symmetry", strict},
           {"-neumann_GROUP", poisson, "F", "a du/dn there; other faces are insulated"},
           {"-robin_GROUP", poisson, "A,G", "a du/dn + A u = G there"},
           {"-traction_GROUP", elasticity, "V", "the force for each area there; other faces are free"},
           {"-pressure_GROUP", elasticity, "F", "pushes on those faces", strict},
           {"-force_GROUP", elasticity, "V", "a total force, spread evenly over faces, curves or points", strict},
           {"-velocity[_GROUP]", flow, "V", "the velocity on a group, such as 1,0, or on the other walls (0)"},
           {"-temperature[_GROUP]", boussinesq, "F", "the temperature on a group, or on the other walls (insulated)"},
           {"-outflow", flow, "GROUP,...", "open boundary"},
           {"-force_on", flow, "GROUP,...", "report the force of the fluid on these"},
           {"-exact", any_equation, "F", "report the errors against this solution"},
           {"-stabilise", flow, "", "along the streamlines, for a mesh that does not resolve the flow"},
           {"-viscous_form", flow, "NAME",
            "gradient, or stress, which makes an outflow free of traction (gradient; stress if a curved wall slides)",
            minor},
           {"-heat_degree", boussinesq, "P", "of the temperature, 1 to 4 (2)", minor},
           {"-heat_source", boussinesq, "F", "the source s of heat (0)", minor},
           {"-initial_velocity", flow, "V", "the velocity at t = 0 (0)", strict | minor},
           {"-initial_temperature", boussinesq, "F", "the temperature at t = 0, or where Newton's method starts",
            minor},
           {"-exact_pressure", flow, "F", "report the error of the pressure, apart from a constant", minor},
           {"-exact_temperature", boussinesq, "F", "report the errors of the temperature", minor},
       }},
      {"Kind of run",
       {
           {"-time_end", poisson | flow, "T", "run in time from 0 to T; the data may then depend on t", strict},
           {"-time_step", poisson | flow, "DT", "a fixed step (it follows the error)", strict | minor},
           {"-modes", linear, "N", "find the N lowest eigenvalues and their shapes", strict},
           {"-save", any_equation, "FILE",
            "keep the mesh and the state in an HDF5 file: now and then, on SIGTERM, and at the end", strict | minor},
           {"-resume", any_equation, "FILE", "go on from such a file, on any number of ranks", strict | minor},
       }},
      {"Spectrum; the other options are those of the equation's own program, and SLEPc's -eps_*",
       {
           {"-equation", spectrum, "NAME",
            "poisson, elasticity, cavity or boussinesq; a flow at its solution (poisson)"},
           {"-radius_only", spectrum, "", "leave out the other eigenvalues, and the condition number"},
           {"-plot_table", spectrum, "FILE.png",
            "draw the radius against the last list, with a line for each smoother"},
           {"-plot_eigenvalues", spectrum, "FILE.png",
            "draw the eigenvalues in the complex plane; -eps_nev says how many"},
       }},
      {"Mesh",
       {
           {"-mesh", on_a_mesh, "FILE",
            "a mesh such as .msh or .inp; or a .geo script or a STEP, IGES or BREP file to mesh"},
           {"-mesh_size", on_a_mesh, "H", "the largest cell of a model (from its size and curvature)", strict},
           {"-mesh_set", on_a_mesh, "NAME=X,...",
            "set numbers that a script declares with DefineConstant, as Gmsh's -setnumber does", strict | minor},
           {"-geometry", on_a_mesh, "NAME",
            "model: refined cells follow the model's curves and surfaces; mesh: the coarse cells' own maps (model)",
            strict | minor},
           {"-periodic", on_a_mesh, "A,B[,C,D...]", "the solution repeats from the group A to its translate B",
            strict | minor},
           {"-group_GROUP", on_a_mesh, "F", "make a group of the boundary faces at whose vertices F is not 0",
            strict | minor},
           {"-list_groups", on_a_mesh, "", "show the groups, and the faces of a CAD file, and solve nothing", strict},
           {"-mesh_scale", on_a_mesh, "S", "multiply the coordinates (1)", minor},
           {"-degree", on_a_mesh, "P", "of the elements, 1 to 4 (1; 2 for a flow)"},
           {"-refine_uniform", on_a_mesh, "U", "refine every cell U times (0)"},
           {"-refine_steps", on_a_mesh, "J",
            "then, for k = 1..J, refine those cells of level U+k-1 that -refine_where picks (0)"},
           {"-refine_where", on_a_mesh, "F", "picks the cells at whose centre F(x,y,z,k) is not 0 (0)"},
           {"-adapt_steps", any_equation, "N", "refine by the error N times"},
           {"-adapt_tolerance", any_equation, "T", "adapt until the estimate is T"},
           {"-adapt_relative_tolerance", any_equation, "T",
            "adapt until the estimate is T times the energy norm of the solution", strict | minor},
           {"-adapt_max_dofs", any_equation, "M", "adapt until there are M dofs"},
           {"-adapt_fraction", any_equation, "THETA",
            "mark the cells with the largest indicators until they hold this share of the squared estimate (0.7)",
            minor},
           {"-adapt_region_share", any_equation, "S",
            "refine a whole subtree if this share of its cells is marked (0.5)", minor},
           {"-seed", on_a_mesh, "N", "chooses the numbers of the variable random (0)", minor},
           {"-family", on_a_mesh, "NAME", "lagrange; or at degree 2, serendipity or bubble (lagrange)", minor},
           {"-recover_regions", on_a_mesh, "BOOL",
            "run the structured blocks of a fine mesh as regions (true from 1,000 cells on; false for a spectrum)",
            minor},
           {"-mesh_order", on_a_mesh, "NAME",
            "best sorts the cells in space, and cuts each tetrahedron along its shortest diagonal; file keeps the "
            "file's order (best)",
            minor},
       }},
      {"Solver; PETSc's -ksp_*, -pc_*, -mg_* and -snes_* options beat these",
       {
           {"-continuation", flow, "HOW", "auto; none; or factors on the viscosity in the first Newton steps (auto)"},
           {"-solve_to", linear, "GOAL", "residual, or discretisation: only as far as the mesh is accurate (residual)",
            minor},
           {"-hierarchy", on_a_mesh, "NAME", "coarsening or refinement (coarsening)"},
           {"-operator_type", on_a_mesh, "NAME", "region or assembled (region, unless the solver needs entries)",
            minor},
           {"-smoother", on_a_mesh, "NAME",
            "auto, chebyshev, clusters, lfa, vanka, global, bpwx, jk, ssc, ssc_dd or bpwx_dd (auto)"},
           {"-smoother_relax", on_a_mesh, "NAME",
            "identity, jacobi, ilu, exact or vanka, in a subspace correction (ilu; exact for *_dd)"},
           {"-smoother_pre", on_a_mesh, "N",
            "sweeps before the coarse correction, and unless -smoother_post is given, after", minor},
           {"-smoother_omega", on_a_mesh, "W", "the damping of each sweep", minor},
           {"-smoother_post", on_a_mesh, "N", "sweeps after the coarse correction", minor},
           {"-smoother_repeat", on_a_mesh, "N", "do each sweep of a subspace correction N times (1)", minor},
           {"-smoother_undamped", on_a_mesh, "N", "before those, sweep N times without damping (0)", minor},
           {"-smoother_nodes", on_a_mesh, "NAME",
            "off_interfaces, or refined: only inside the cells that a level adds (refined for bpwx_dd only)", minor},
           {"-ssc_order", on_a_mesh, "NAME", "symmetric, or upward: only the second half of a step (symmetric)", minor},
           {"-ssc_schedule", on_a_mesh, "NAME", "constant, or quadratic: 1 + k^2 steps on level k (constant)", minor},
           {"-cycle", on_a_mesh, "NAME", "v or w (v)", minor},
           {"-coarse_operators", linear | spectrum, "NAME", "auto, galerkin or rediscretised (auto)", minor},
           {"-interface_sweeps", poisson | spectrum, "N", "extra sweeps on the boundaries of regions (0; 1 for lfa)",
            minor},
           {"-omega", poisson | spectrum, "W[,W...]", "the weight of a smoother in regions, or one for each colour",
            minor},
           {"-colours", poisson | spectrum, "C", "for -smoother colour (4)", minor},
           {"-direction", poisson | spectrum, "A",
            "the axis of lines or planes in each coarse cell (the cell's strongest)", minor},
           {"-along", poisson | spectrum, "a,b[,c]",
            "instead, the step along the lines, or the form that is constant on the planes", minor},
           {"-post_order", poisson | spectrum, "NAME",
            "forwards, or backwards, which makes the cycle symmetric (backwards under CG)", minor},
       }},
      {"Operator",
       {
           {"-operator", fourier, "NAME", "laplace or biharmonic, on a Cartesian grid (laplace)"},
           {"-dim", fourier, "D", "2 or 3 (2)"},
           {"-tet", fourier, "x0,y0,z0,...,z3", "instead, the Laplacian inside this refined tetrahedron"},
           {"-stencil", fourier, "W,W,...",
            "instead, your own weights on a box of 3x3, 5x5, 3x3x3, ... points, first axis fastest"},
       }},
      {"Smoother",
       {
           {"-smoother", fourier, "NAME",
            "jacobi, gauss_seidel, colour, line, zebra_line, plane, zebra_plane, composite (gauss_seidel)"},
           {"-colours", fourier, "C[,C...]", "for colour, one stage each (2; 4 with -tet); for composite C1,C2 (1,1)"},
           {"-omega", fourier, "W[,W...]", "one weight, or one for each colour (1)"},
           {"-optimise", fourier, "FACTOR", "find the weights that make two_grid or smoothing least"},
           {"-direction", fourier, "A[,A...]",
            "lines run along axis A, planes have constant index A; one stage each (1)"},
           {"-along", fourier, "a,b[,c]",
            "instead, the step along the lines, or the form that is constant on the planes"},
           {"-cr", fourier, "N1,N2", "the inner sweeps of composite relaxation (1,1)"},
       }},
      {"Cycle",
       {
           {"-pre", fourier, "N", "sweeps before the correction (1)"},
           {"-post", fourier, "N", "sweeps after the correction (1)"},
           {"-post_order", fourier, "NAME", "forwards, or backwards as under CG (forwards)"},
           {"-transfer", fourier, "NAME", "linear, or cubic on a Cartesian grid (linear)"},
           {"-coarse_operators", fourier, "NAME", "rediscretised or galerkin (rediscretised)"},
           {"-frequencies", fourier, "N", "samples on each axis, a multiple of 4 (64)"},
           {"-offset", fourier, "D", "their shift in radians (0)"},
       }},
      {"Output",
       {
           {"-probe", any_equation, "x,y[,z],...", "report the solution at these points"},
           {"-output", any_equation, "FILE.vtu",
            "the solution, for ParaView; FILE.pvtu on several ranks, and FILE.pvd for the steps"},
           {"-output", spectrum, "FILE.vtu", "the slowest error mode, for ParaView"},
           {"-plot", on_a_mesh, "FILE.png",
            "a picture of the solution and the mesh; in 3D, on a -plot_cut such as z=0"},
           {"-plot_view", on_a_mesh, "[FROM]", "instead, the deformed surface: from auto, an axis, or x,y,z (auto)",
            strict},
           {"-plot_field", on_a_mesh, "NAME", "what the colours show, such as displacement, stress_xx or heat_flux",
            strict | minor},
           {"-plot", fourier, "FILE.png", "the amplification over the frequencies"},
           {"-report", all, "FILE.json", "counts, results and times"},
           {"-help_petsc", on_a_mesh, "", "lists PETSc's own options: with -mesh, those of that run's solver"},
           {"-plot_cut", on_a_mesh, "AXIS=X",
            "the plane of a picture in 3D (across the middle of the mesh's thinnest direction)", minor},
           {"-plot_deformation", on_a_mesh, "S",
            "magnify the displacement in -plot_view (to 4 to 10% of the body's size)", strict | minor},
           {"-output_every", poisson | flow, "DT",
            "the time between the frames of -output, which become the series FILE.pvd", strict | minor},
           {"-plot_history", poisson | flow, "FILE.png", "the probes, fluxes and forces against the time",
            strict | minor},
           {"-plot_convergence", any_equation, "FILE.png",
            "the residual by iteration, and the estimate and errors by unknowns", minor},
           {"-export_matrices", on_a_mesh, "DIR",
            "the matrices and transfers of each level, in the Matrix Market format", minor},
           {"-quiet", all, "", "print only warnings and errors", minor},
           {"-version", all, "", "print the version", minor},
           {"-help", all, "", "list the program's main options", minor},
           {"-help_reference", all, "", "print the options of all programs, as a page of the manual", minor},
       }}};
  return table;
}

constexpr const char* petsc_beginnings = R"(
  build_twosided bv_ check citations condition_ device_ display dm_ draw_ ds_ eps_ fn_ fp_ get_total info is_ ksp_ log_ malloc mat
  memory_ mg_ mpi objects_ on_error options_ pc_ petsc prefix_ random_ rg_ sf_ snes_ splitred st_ ts_ use_gpu vec viewer_)";
// An inner solver's options have any prefix before one of these.
constexpr std::array petsc_middles{"_ksp_", "_mat_", "_mg_", "_pc_", "_snes_"};
constexpr const char* petsc_favourites = R"(
  ksp_max_it ksp_monitor ksp_rtol ksp_type ksp_view log_view mg_levels_pc_type options_file options_file_yaml pc_type
  snes_monitor ts_monitor ts_type eps_monitor)";

std::vector<std::string> words(const char* list) {
  std::istringstream stream(list);
  std::vector<std::string> result;
  for (std::string word; stream >> word;) result.push_back('-' + word);
  return result;
}

// The fewest letters to add, drop, change or swap with the next.
std::size_t distance(const std::string& a, const std::string& b) {
  std::vector<std::vector<std::size_t>> fewest(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      std::size_t& own = fewest[i][j] = std::max(i, j);
      if (i == 0 || j == 0) continue;
      own =
          std::min({fewest[i - 1][j] + 1, fewest[i][j - 1] + 1, fewest[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) own = std::min(own, fewest[i - 2][j - 2] + 1);
    }
  }
  return fewest.back().back();
}

// The topics whose options a program takes.
int topics_of(Topic program) { return program == spectrum ? on_a_mesh : program; }

// What the table says of a name, in all its rows.
struct Entry {
  int topics = 0;
  bool is_strict = true;
  bool lacks_group = true;
  bool is_exact = false;  // whether it is a row's own name, without a group
};

Entry look_up(const std::string& name) {
  Entry entry;
  for (const Section& section : sections()) {
    for (const Option& option : section.options) {
      if (!option.matches(name)) continue;
      if (option.stem() == name && !entry.is_exact) entry = {.is_exact = true};  // -force_on is no -force_GROUP.
      entry = {entry.topics | option.topics, entry.is_strict && (option.traits & strict) != 0,
               entry.lacks_group && option.name == name + "_GROUP", entry.is_exact};
    }
  }
  return entry;
}

std::vector<std::string_view> names_of(int topics) {
  std::vector<std::string_view> names;
  for (std::size_t bit = 0; bit < program_names.size(); ++bit) {
    if ((topics >> bit & 1) != 0) names.push_back(program_names[bit]);
  }
  return names;
}

std::string programs_of(int topics) {
  std::vector<std::string> programs;
  for (const std::string_view name : names_of(topics)) programs.push_back(fmt::format("hangfem-{}", name));
  return listed(programs);
}

// An option that differs from a name by a slip, or that begins with it. One of the program's own is preferred.
std::optional<std::string> nearest_option(const std::string& given, int topics) {
  std::optional<std::string> nearest;
  std::size_t least = std::numeric_limits<std::size_t>::max();
  const auto consider = [&](const std::string& stem, const std::string& group, bool is_own) {
    const std::string typed = given.substr(0, given.size() - group.size());
    const std::size_t slips = distance(typed, stem);
    const bool is_slip = slips <= std::min<std::size_t>(stem.size() / 4, 3);
    const bool is_beginning =
        typed.size() > 4 && (stem.starts_with(typed + '_') || (group.empty() && stem.starts_with(typed)));
    const std::size_t cost = 2 * (is_slip ? slips : 4) + (is_own ? 0 : 1);
    if ((is_slip || is_beginning) && cost < least) std::tie(least, nearest) = std::pair(cost, stem + group);
  };
  for (const Section& section : sections()) {
    for (const Option& option : section.options) {
      const std::string stem(option.stem());
      consider(stem, "", (option.topics & topics) != 0);
      for (std::size_t at = given.find('_'); option.takes_group() && at != std::string::npos;
           at = given.find('_', at + 1))
        consider(stem, given.substr(at), (option.topics & topics) != 0);
    }
  }
  for (const std::string& name : words(petsc_favourites)) consider(name, "", true);
  return nearest;
}

bool may_be_petscs(const std::string& name) {
  return std::ranges::any_of(words(petsc_beginnings),
                             [&](const std::string& part) { return name.starts_with(part); }) ||
         std::ranges::any_of(petsc_middles, [&](const char* part) { return name.find(part) != std::string::npos; });
}

}  // namespace

std::string list_options(Topic program) {
  std::string text;
  for (const auto& [title, options] : sections()) {
    std::string lines;
    std::string others;
    for (const Option& option : options) {
      if ((option.topics & program) == 0) continue;
      if ((option.traits & minor) == 0) {
        lines += fmt::format("\n  {:<24} {}", fmt::format("{} {}", option.name, option.value), option.meaning);
        continue;
      }
      constexpr std::size_t width = 110;
      const bool fits = !others.empty() && others.size() - others.rfind('\n') + option.name.size() < width;
      others += fmt::format("{} {}", others.empty() ? "\n  also" : fits ? "" : "\n      ", option.name);
    }
    if (!lines.empty()) text += fmt::format("\n{}{}{}", title, lines, others);
  }
  if (program != fourier)
    text += "\nF is a formula in x, y, z and pi, and V one for each dimension, with commas between.";
  return text + "\nExit codes: 0 solved, 1 not converged or failed, 2 bad input. The manual has all options.";
}

std::string option_reference() {
  std::string text = R"(# Options

<!-- hangfem-poisson -help_reference > docs/options.md -->

F is a [formula](meshes.md#formulas-and-groups), and V is one for each dimension, with commas between. GROUP names a
[group](meshes.md#formulas-and-groups), and a part in square brackets may be left out. Defaults are in round brackets.
`hangfem-spectrum` also takes the options of the equation that it studies. [Files](files.md) says how options are given.)";
  const auto escaped = [](std::string_view words) {
    std::string result;
    for (const char c : words) result += c == '*' ? std::string("\\*") : std::string(1, c);
    return result;
  };
  for (const auto& [title, options] : sections()) {
    const std::size_t end = std::min(title.find(';'), title.size());
    const bool is_fourier = options.front().topics == fourier;
    text += fmt::format("\n\n## {}{}\n\n", title.substr(0, end), is_fourier ? " of the Fourier analysis" : "");
    if (end < title.size())
      text += fmt::format("{:c}{}.\n\n", std::toupper(title[end + 2]), escaped(title.substr(end + 3)));
    text += "| Option | Programs | Meaning |\n|---|---|---|";
    for (const Option& option : options) {
      const std::string programs = option.topics == all ? "all"
                                   : option.topics == on_a_mesh
                                       ? "all but lfa"
                                       : fmt::format("{}", fmt::join(names_of(option.topics), ", "));
      text += fmt::format("\n| `{}{}{}` | {} | {} |", option.name, option.value.empty() ? "" : " ", option.value,
                          programs, escaped(option.meaning));
    }
  }
  return text;
}

std::string name_of(Topic program) {
  return std::string(program_names[std::countr_zero(static_cast<unsigned>(program))]);
}

Saved saved_as(const std::string& name) {
  const auto begins = [&](std::initializer_list<std::string_view> stems) {
    return std::ranges::any_of(stems, [&](std::string_view stem) { return name.starts_with(stem); });
  };
  if (begins(
          {"-initial", "-exact", "-force_on", "-degree", "-family", "-refine_", "-adapt_", "-time_", "-probe", "-ts_"}))
    return Saved::as_default;
  const auto has_it = [&](const Option& option) { return option.matches(name); };
  return begins({"-periodic", "-seed", "-modes"}) || std::ranges::any_of(sections().front().options, has_it)
             ? Saved::as_problem
             : Saved::never;
}

Topic equation_from_options() {
  const std::size_t index = options::word("-equation", {program_names.begin(), program_names.begin() + 4}).value_or(0);
  const auto equation = static_cast<Topic>(1U << index);
  for (const std::string& name : options::names()) {
    const auto states_problem = [&](const Option& option) { return option.matches(name); };
    const auto topics = static_cast<unsigned>(look_up(name).topics);
    if (std::ranges::none_of(sections().front().options, states_problem) || (topics & equation) != 0 ||
        options::is_ambient(name))
      continue;
    throw InputError(fmt::format("{} belongs to another equation than {}; add -equation {}", name, program_names[index],
                                 program_names[std::countr_zero(topics)]));
  }
  return equation;
}

std::string owners_of(const std::string& name, Topic program) {
  const int topics = look_up(lower_case(name)).topics;
  return topics == 0 || (topics & topics_of(program)) != 0 ? "" : programs_of(topics);
}

void require_known_option(const std::string& name, Topic program) {
  const std::string given = lower_case(name);
  const Entry entry = look_up(given);
  if (entry.topics != 0 && entry.is_strict) {
    if (const std::string owners = owners_of(given, program); !owners.empty())
      throw InputError(fmt::format("{} is an option of {}, and not of {}", name, owners, programs_of(program)));
    if (entry.lacks_group) throw InputError(fmt::format("{0} needs the name of a group, as in {0}_top", name));
  }
  if (entry.topics != 0 || may_be_petscs(given)) return;
  const std::optional<std::string> nearest = nearest_option(given, topics_of(program));
  if (!nearest) throw InputError(fmt::format("there is no option {}; -help lists the main ones", name));
  const std::string owners = owners_of(*nearest, program);
  throw InputError(fmt::format("there is no option {}; the nearest is {}, {}and -help lists the main ones", name,
                               *nearest, owners.empty() ? "" : fmt::format("which belongs to {}, ", owners)));
}

}  // namespace hangfem
