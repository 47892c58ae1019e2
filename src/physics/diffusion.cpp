#include "physics/diffusion.h"

#include "physics/data_reader.h"

namespace hangfem {

LinearProblem diffusion_from_options(const CoarseMesh& mesh) {
  DataReader data(mesh, "-div(a grad u) + c u = f");
  LinearProblem problem{data.material("coefficient a", "-coefficient")};
  problem.form.reaction = data.in_cells("reaction c", "-reaction", "0").front();
  Equation& equation = problem.equations.emplace_back(Equation{data.in_cells("source f", "-rhs", "1").front(), {}, {}});
  equation.dirichlet = data.on_faces("-dirichlet", 1).front();
  equation.loads = data.on_faces("-neumann", 1).front();
  const std::vector<std::vector<FacetFormula>> robin = data.on_faces("-robin", 2);
  problem.form.robin = robin[0];
  equation.loads.insert(equation.loads.end(), robin[1].begin(), robin[1].end());
  data.fix_the_rest(problem.equations, "insulated");
  problem.statement = std::move(data).finish();
  return problem;
}

}  // namespace hangfem
