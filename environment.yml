# What scripts/conda.sh builds and tests with: the current libraries of conda-forge, without root.
name: hangfem
channels:
  - conda-forge
  - nodefaults
dependencies:
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - make
  - pkg-config
  - ccache
  - git
  - openmpi
  - petsc=*=real*
  - slepc=*=real*
  - gmsh
  - libboost-headers
  - eigen
  - fmt
  - libhwy
  - muparser
  - nlohmann_json
  - cairo
  - expat
  - xorg-xorgproto
  - nlopt
  - zlib
  - libdeflate
  - hdf5=*=mpi_openmpi*
  - gtest
  - gmock
  - python
  - scipy
  - meshio
  - vtk-base
