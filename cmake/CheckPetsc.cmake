# Says at once what the PETSc that was found cannot do.
find_file(HANGFEM_PETSCCONF petscconf.h HINTS ${PETSC_INCLUDE_DIRS} ${PETSC_INCLUDEDIR} REQUIRED)
file(READ ${HANGFEM_PETSCCONF} petsc_features)
set(found_petsc "The PETSc ${PETSC_VERSION} of ${HANGFEM_PETSCCONF}")

if(petsc_features MATCHES "#define PETSC_USE_COMPLEX 1" OR NOT petsc_features MATCHES "#define PETSC_USE_REAL_DOUBLE 1")
  message(FATAL_ERROR "${found_petsc} does not compute in real numbers of double precision, which hangfem needs. "
                      "Put the lib/pkgconfig of one that does first in PKG_CONFIG_PATH.")
endif()
if(NOT petsc_features MATCHES "#define PETSC_HAVE_HYPRE 1")
  message(WARNING "${found_petsc} lacks hypre. Large coarse meshes will go to GAMG, which is slower, and "
                  "-pc_type hypre will be refused. Configure PETSc with --download-hypre.")
endif()
if(NOT petsc_features MATCHES "#define PETSC_HAVE_MUMPS 1")
  message(WARNING "${found_petsc} lacks MUMPS, without which hangfem-cavity and hangfem-boussinesq cannot factor "
                  "their coarsest level. Configure PETSc with --download-mumps --download-scalapack.")
endif()
