// Solves an equation of its own, −∇·(K∇u) = f with a full matrix K, with hangfem's hierarchy and smoothers.
//   own_equation MESH [-smoother ssc] [-ksp_monitor]

#include <hangfem/hangfem.h>

#include <cstdio>

namespace {

using hangfem::Position;

double exact(const Position& x) { return x[0] * x[0] + x[0] * x[1]; }
constexpr double source = -6;
// ∇v·K∇u, for K with the rows (2, 1, 0), (1, 3, 0) and (0, 0, 1).
double energy(const Position& u, const Position& v) {
  return v[0] * (2 * u[0] + u[1]) + v[1] * (u[0] + 3 * u[1]) + v[2] * u[2];
}

PetscErrorCode assemble(const hangfem::Spaces& spaces, Mat a, Vec f) {
  spaces.for_each_cell([&](const std::vector<PetscInt>& nodes, const std::vector<hangfem::ShapeValues>& points) {
    const auto n = static_cast<PetscInt>(nodes.size());
    std::vector<double> matrix(nodes.size() * nodes.size());
    std::vector<double> load(n);
    for (const hangfem::ShapeValues& point : points) {
      for (PetscInt i = 0; i < n; ++i) {
        load[i] += point.weight * source * point.values[i];
        for (PetscInt j = 0; j < n; ++j)
          matrix[i * n + j] += point.weight * energy(point.gradients[j], point.gradients[i]);
      }
    }
    PetscCallVoid(MatSetValues(a, n, nodes.data(), n, nodes.data(), matrix.data(), ADD_VALUES));
    PetscCallVoid(VecSetValues(f, n, nodes.data(), load.data(), ADD_VALUES));
  });
  PetscCall(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(f));
  return VecAssemblyEnd(f);
}

PetscErrorCode solve(const char* file) {
  hangfem::Mesh mesh(PETSC_COMM_WORLD, file);
  mesh.refine_uniformly(2);
  for (int step = 0; step < 3; ++step)
    mesh.refine([](const Position& x, int /*level*/) { return x[0] > 0.5 && x[1] > 0.5; });
  const hangfem::Spaces spaces(mesh, 2);

  Mat a = spaces.create_matrix();
  Mat r = spaces.constraints();
  Vec u = nullptr;
  Vec f = nullptr;
  PetscCall(MatCreateVecs(a, &u, &f));
  PetscCall(assemble(spaces, a, f));
  spaces.boundary_values(exact, u);

  // Â = R̂AR̂ᵀ and b = R̂(f − Ag)
  Mat expansion = nullptr;
  Mat reduced = nullptr;
  Vec x = nullptr;
  Vec b = nullptr;
  PetscCall(MatTranspose(r, MAT_INITIAL_MATRIX, &expansion));
  PetscCall(MatPtAP(a, expansion, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &reduced));
  PetscCall(MatCreateVecs(reduced, &x, &b));
  PetscCall(VecScale(f, -1));
  PetscCall(MatMultAdd(a, u, f, f));
  PetscCall(MatMult(r, f, b));
  PetscCall(VecScale(b, -1));

  KSP ksp = nullptr;
  PC pc = nullptr;
  PetscInt iterations = 0;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, reduced, reduced));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-12, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(ksp, &pc));
  spaces.use_multigrid(pc);
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(MatMultAdd(expansion, x, u, u));
  spaces.write_vtk("own_equation.vtu", "u", u);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d iterations; wrote own_equation.vtu\n", static_cast<int>(iterations)));

  PetscCall(KSPDestroy(&ksp));
  for (Mat* matrix : {&a, &expansion, &reduced}) PetscCall(MatDestroy(matrix));
  for (Vec* vector : {&u, &f, &x, &b}) PetscCall(VecDestroy(vector));
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  int status = 2;
  try {
    status = solve(argc > 1 ? argv[1] : "");
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
  }
  PetscCall(PetscFinalize());
  return status;
}
