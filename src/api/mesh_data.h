#pragma once

#include "hangfem/hangfem.h"
#include "mesh/forest.h"

namespace hangfem {

struct Mesh::Data {
  std::shared_ptr<MPI_Comm> comm;  ///< a duplicate, so that our messages never meet the caller's
  Forest forest;
};

}  // namespace hangfem
