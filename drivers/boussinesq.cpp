#include "app/program.h"
#include "app/runs.h"

constexpr const char* about = R"(hangfem-boussinesq solves for a steady flow that carries heat, with buoyancy along +y.
With no temperature given, the group left is at 0 and right at 1. Without -mesh, the domain is a unit cube.)";

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, boussinesq, about + list_options(boussinesq),
                     [](MPI_Comm comm) { run_equation(comm, boussinesq); });
}
