// Takes only R̂ and Q̂ into its own PETSc code. Two halves of the ranks each solve −Δu = 1 on their own communicator,
// with degree 1 and degree 2, and with the options prefixes -low_ and -high_.
//   mpirun -n 4 own_petsc_code MESH [-high_mg_levels_pc_type jacobi] [-low_ksp_monitor]

#include <hangfem/hangfem.h>

#include <cstdio>
#include <numeric>

namespace {

PetscErrorCode assemble(const hangfem::Spaces& spaces, Mat a, Vec f) {
  spaces.for_each_cell([&](const std::vector<PetscInt>& nodes, const std::vector<hangfem::ShapeValues>& points) {
    for (const auto& [position, weight, values, gradients] : points) {
      for (std::size_t i = 0; i < nodes.size(); ++i) {
        PetscCallVoid(VecSetValue(f, nodes[i], weight * values[i], ADD_VALUES));
        for (std::size_t j = 0; j < nodes.size(); ++j) {
          const double product =
              std::inner_product(gradients[i].begin(), gradients[i].end(), gradients[j].begin(), 0.0);
          PetscCallVoid(MatSetValue(a, nodes[i], nodes[j], weight * product, ADD_VALUES));
        }
      }
    }
  });
  for (const auto stage : {MatAssemblyBegin, MatAssemblyEnd}) PetscCall(stage(a, MAT_FINAL_ASSEMBLY));
  for (const auto stage : {VecAssemblyBegin, VecAssemblyEnd}) PetscCall(stage(f));
  return 0;
}

PetscErrorCode solve(MPI_Comm comm, const char* file, int degree, const char* prefix) {
  hangfem::Mesh mesh(comm, file);
  mesh.refine_uniformly();
  for (int step = 0; step < 5; ++step)
    mesh.refine([](const hangfem::Position& x, int /*level*/) { return x[0] > 0 && x[1] > 0; });
  const hangfem::Spaces spaces(mesh, degree);

  Mat on_nodes = spaces.create_matrix();
  Mat expansion = nullptr;
  Mat matrix = nullptr;
  Vec load = nullptr;
  Vec solution = nullptr;
  Vec rhs = nullptr;
  PetscCall(MatCreateVecs(spaces.constraints(), &load, &rhs));
  PetscCall(VecDuplicate(rhs, &solution));
  PetscCall(assemble(spaces, on_nodes, load));
  PetscCall(MatMult(spaces.constraints(), load, rhs));
  PetscCall(MatTranspose(spaces.constraints(), MAT_INITIAL_MATRIX, &expansion));
  PetscCall(MatPtAP(on_nodes, expansion, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &matrix));

  KSP solver = nullptr;
  PC multigrid = nullptr;
  PetscCall(KSPCreate(comm, &solver));
  PetscCall(KSPSetOptionsPrefix(solver, prefix));
  PetscCall(KSPSetOperators(solver, matrix, matrix));
  PetscCall(KSPSetTolerances(solver, 1e-10, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(solver, &multigrid));
  PetscCall(PCSetType(multigrid, PCMG));
  PetscCall(PCMGSetLevels(multigrid, spaces.level_count(), nullptr));
  PetscCall(PCMGSetGalerkin(multigrid, PC_MG_GALERKIN_BOTH));
  for (int level = 1; level < spaces.level_count(); ++level) {
    PetscCall(PCMGSetInterpolation(multigrid, level, spaces.prolongation(level)));
  }
  PetscCall(KSPSetFromOptions(solver));
  PetscCall(KSPSolve(solver, rhs, solution));

  double energy = 0;
  PetscCall(VecDot(rhs, solution, &energy));
  PetscCall(PetscPrintf(comm, "degree %d: energy %.10f\n", degree, energy));
  for (Vec* each : {&load, &solution, &rhs}) PetscCall(VecDestroy(each));
  for (Mat* each : {&on_nodes, &expansion, &matrix}) PetscCall(MatDestroy(each));
  return KSPDestroy(&solver);
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  int rank = 0;
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
  int status = 2;
  try {
    status = solve(half, argc > 1 ? argv[1] : "", 1 + rank % 2, rank % 2 == 0 ? "low_" : "high_");
  } catch (const std::exception& error) {
    std::fprintf(stderr, "rank %d: %s\n", rank, error.what());
  }
  MPI_Comm_free(&half);
  PetscCall(PetscFinalize());
  MPI_Finalize();
  return status;
}
