#include "problem/diffusion.h"

#include "problem/conditions.h"
#include "problem/floating_parts.h"

namespace hangfem {

LinearProblem diffusion_from_options(const CoarseMesh& mesh) {
  LinearProblem problem{
      cell_formulas(mesh, "-coefficient", "1").front(), {{cell_formulas(mesh, "-rhs", "1").front(), {}, {}}}, {}};
  problem.form.reaction = cell_formulas(mesh, "-reaction", "0").front();
  Conditions conditions(mesh);
  Equation& equation = problem.equations.front();
  equation.dirichlet = conditions.read("-dirichlet", 1).front();
  equation.loads = conditions.read("-neumann", 1).front();
  const std::vector<std::vector<FacetFormula>> robin = conditions.read("-robin", 2);
  problem.form.robin = robin[0];
  equation.loads.insert(equation.loads.end(), robin[1].begin(), robin[1].end());
  conditions.fix_the_rest(problem.equations);
  anchor_floating_parts(mesh, problem);
  return problem;
}

}  // namespace hangfem
