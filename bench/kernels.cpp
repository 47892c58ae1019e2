// Times one smoothing sweep in single precision with each kernel, beside plain loops over memory and over registers.

#include <fmt/core.h>

#include <algorithm>

#include "app/program.h"
#include "base/options.h"
#include "base/vector_targets.h"
#include "constraint/operator.h"
#include "fem/kernels/stiffness_tables.h"
#include "io/gmsh.h"
#include "mesh/refinement.h"
#include "physics/diffusion.h"
#include "physics/elasticity.h"

// Highway compiles the loop over registers for each instruction set, like the kernels. The path is from src/.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "../bench/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {

// Runs enough independent chains of multiply-adds to fill the pipelines, and returns how many it did.
double multiply_in_registers(int rounds, float* values) {
  const Tag<float> d;
  const Vector<float> half = hn::Set(d, 0.5F);
  Line<12, float> chains = load_line<12>(values, width);
  for (int round = 0; round < rounds; ++round) {
    HWY_UNROLL(12)
    for (Vector<float>& chain : chains) chain = hn::MulAdd(chain, half, half);
  }
  for (int i = 0; i < 12; ++i) hn::Store(chains[i], d, values + i * width);
  return 12.0 * vector_width<float> * rounds;
}

}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hangfem {
namespace {

HWY_EXPORT(multiply_in_registers);

struct Case {
  const char* kernel = nullptr;
  const char* mesh = nullptr;
  int levels = 0;
  Basis basis;
};

double median_seconds(const std::function<void()>& work) {
  std::array<double, 9> times{};
  for (double& time : times) {
    time = -MPI_Wtime();
    work();
    time += MPI_Wtime();
  }
  std::sort(times.begin(), times.end());
  return times[times.size() / 2];
}

// Bytes a second that a loop reads and writes, in the proportions of a sweep.
double bandwidth(std::size_t bytes) {
  const std::size_t n = bytes / (4 * sizeof(float));
  Array<float> all(4 * n, 1);
  const double seconds = median_seconds([&] {
    for (std::size_t i = 0; i < n; ++i) all[i] = all[i] * all[n + i] + all[2 * n + i] - all[3 * n + i];
  });
  return 5.0 * sizeof(float) * static_cast<double>(n) / seconds;
}

double peak_multiply_adds() {
  Array<float> values(std::size_t{12} * batch_width, 1);
  double count = 0;
  const double seconds =
      median_seconds([&] { count = HWY_DYNAMIC_DISPATCH(multiply_in_registers)(1 << 21, values.data()); });
  return count / seconds;
}

void measure(MPI_Comm comm, const std::filesystem::path& meshes, const Case& which) {
  const Forest coarse(comm, CoarseMesh(read_gmsh(comm, {.file = meshes / which.mesh})));
  const FunctionSpace space(refine_uniformly(coarse, which.levels), one_field(which.basis, coarse.mesh().boundary()));
  const Diffusion heat(Formula("a", "1"));
  const Elasticity solid(which.basis.components, Formula("E", "1"), Formula("nu", "0.3"));
  const Operator matrix(space, which.basis.components > 1 ? Form(solid) : Form(heat));
  const std::size_t n = space.size();
  Array<float> all(4 * n, 1);
  const Update<float> sweep{Update<float>::Kind::relax, all.data(), &all[n], &all[2 * n], &all[3 * n], 1, 0.5, 0.1F};
  const double seconds = median_seconds([&] { matrix.apply(sweep.x, sweep); });

  std::size_t stored = 0;
  for (const Block& block : matrix.stiffness().blocks()) stored += block.values_read<float>().size();
  const double arithmetic = matrix.stiffness().multiply_adds(true);
  const auto unknowns = static_cast<double>(n);
  const double moved = sizeof(float) * (5 * unknowns + static_cast<double>(stored));
  const double most_bytes = bandwidth(sizeof(float) * (4 * n + stored));
  const double most_arithmetic = peak_multiply_adds();
  fmt::print("| {} | {:.2f} | {:.0f} | {:.0f}% of {:.0f} GB/s | {:.0f} | {:.0f}% of {:.0f} Gflop/s |\n", which.kernel,
             1e9 * seconds / unknowns, moved / unknowns, 100 * moved / seconds / most_bytes, most_bytes / 1e9,
             2 * arithmetic / unknowns, 100 * arithmetic / seconds / most_arithmetic, 2 * most_arithmetic / 1e9);
}

void measure_all(MPI_Comm comm) {
  const std::filesystem::path meshes = options::text("-mesh").value_or("inputs/meshes");
  fmt::print(
      "| Kernel | Nanoseconds | Least bytes | Share of the bandwidth | Flops | Share of the arithmetic peak |\n"
      "| --- | --- | --- | --- | --- | --- |\n");
  for (const Case& which :
       {Case{"Stencil, hexahedra", "cube_hex.msh", 6, {1}},
        {"Stencil, tetrahedra", "cube_tet.msh", 6, {1}},
        {"Block stencil, elasticity", "cube_hex.msh", 5, {.components = 3}},
        {"Lines, degree 2", "cube_hex.msh", 5, {2}},
        {"Lines, degree 4", "cube_hex.msh", 4, {4}},
        {"Cells, tetrahedra of degree 2", "cube_tet.msh", 5, {2}},
        {"Stored stencil, curved", "bent_hex.msh", 5, {1}},
        {"Sum factorisation, curved, degree 2", "bent_hex.msh", 5, {2}},
        {"Cells, tetrahedra of degree 2, elasticity", "cube_tet.msh", 4, {.degree = 2, .components = 3}},
        {"Points and cells, flange of degree 2, elasticity", "flange.msh", 2, {.degree = 2, .components = 3}},
        {"Points, flange of degree 3", "flange.msh", 2, {3}},
        {"Cells, flange of degree 2", "flange.msh", 3, {2}}}) {
    measure(comm, meshes, which);
  }
}

}  // namespace
}  // namespace hangfem

int main(int argc, char** argv) {
  return hangfem::run_program(argc, argv, hangfem::poisson, "bench-kernels [-mesh DIRECTORY] times each kernel.",
                              hangfem::measure_all);
}
#endif
