#pragma once

// The parts of -help that programs share.

namespace hangfem::help {

constexpr const char* mesh = R"(
Mesh
  -mesh FILE           Gmsh .msh file, or a .geo script to run and mesh
  -mesh_scale S        multiply the coordinates (1)
  -mesh_order file     keep the file's order of cells and vertices (best)
  -degree P            1 to 4
  -family NAME         lagrange, or serendipity with degree 2 (lagrange)
  -refine_uniform U    refine every cell U times (0)
  -refine_steps J      then, for k = 1..J, refine those cells of level U+k-1 (0)
  -refine_where F      at whose centre F(x,y,z,k) is not 0 (0))";

constexpr const char* adaptation = R"(
  -adapt_steps N, -adapt_tolerance T, -adapt_max_dofs M   then adapt until the first limit is met)";

constexpr const char* solver = R"(
Solver; PETSc's -ksp_*, -pc_* and -mg_* options beat these
  -hierarchy NAME      coarsening or refinement (coarsening)
  -operator_type NAME  region or assembled (region, unless the solver needs entries)
  -smoother NAME       auto, chebyshev, global, bpwx, jk, ssc, ssc_dd or bpwx_dd (auto)
  -smoother_relax NAME identity, jacobi, ilu or exact, for the last six (ilu; exact for *_dd)
  -smoother lfa        at degree 1, choose for each coarse cell; docs/fourier.md has more
  -smoother_pre N, -smoother_post N, -smoother_omega W   sweeps and damping; -cycle v|w)";

constexpr const char* output = R"(
Output
  -probe x,y[,z],...   report the solution at these points
  -output FILE.vtu     for ParaView; FILE.pvtu on several ranks, and FILE.pvd for the steps
  -plot FILE.png       a picture of the solution and mesh; in 3D, on a -plot_cut such as z=0
  -plot_convergence FILE.png   the residual by iteration, and the error by unknowns)";

constexpr const char* report = R"(
  -export_matrices DIR R, A and Q of each level, in Matrix Market format
  -report FILE.json    counts, residuals, results and times; -quiet prints nothing
A formula F is in x, y, z and pi. Exit codes: 0 solved, 1 not converged, 2 bad input.)";

}  // namespace hangfem::help
