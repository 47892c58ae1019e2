find_package(GTest REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)
# The Python that came with the libraries is the one that has VTK.
find_program(HANGFEM_PYTHON python3 HINTS /usr/bin REQUIRED)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cpp)
list(FILTER test_sources EXCLUDE REGEX "/tests/released/[^/]+/examples/")
add_executable(hangfem_tests ${test_sources})
set_target_properties(hangfem_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(hangfem_tests PRIVATE .)
target_link_libraries(hangfem_tests PRIVATE hangfem_frame GTest::gtest GTest::gmock OpenMP::OpenMP_CXX)
precompile_headers(hangfem_tests <gmock/gmock.h>)
target_compile_definitions(hangfem_tests PRIVATE HANGFEM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(hangfem_tests PRIVATE $<$<CONFIG:Release>:-Og>)

# The examples of each release, as their users build them: against the installed headers alone.
file(GLOB released_examples CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} released/*/examples/*.cpp)
foreach(file ${released_examples})
  string(REGEX REPLACE "released/(.*)/examples/(.*)\\.cpp" "\\1-\\2" name ${file})
  add_executable(${name} ${file})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR} CXX_STANDARD 17)
  target_link_libraries(${name} PRIVATE hangfem::hangfem)
endforeach()

# The list of transports replaces Debian's own, and ofi would sleep for a second in each run.
set(environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none
    OMPI_MCA_btl=^tcp,uct,openib,ofi OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
    PYTHONDONTWRITEBYTECODE=1 HANGFEM_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})

foreach(ranks 1 2 3 4)
  add_test(NAME library_on_${ranks}_ranks
           COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:hangfem_tests>)
  set_tests_properties(library_on_${ranks}_ranks PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 1800)
endforeach()

file(GLOB program_tests CONFIGURE_DEPENDS programs/test_*.py)
foreach(script ${program_tests})
  cmake_path(GET script STEM name)
  add_test(NAME ${name} COMMAND ${HANGFEM_PYTHON} ${script})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 1800)
endforeach()
