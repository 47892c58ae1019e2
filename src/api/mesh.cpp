#include <fmt/core.h>

#include "api/mesh_data.h"
#include "io/gmsh.h"
#include "mesh/refinement.h"

namespace hangfem {

Mesh::Mesh(MPI_Comm comm, const std::string& file) {
  const std::shared_ptr<MPI_Comm> own(new MPI_Comm(MPI_COMM_NULL), [](MPI_Comm* duplicate) {
    const std::unique_ptr<MPI_Comm> owner(duplicate);
    int ended = 0;
    MPI_Finalized(&ended);
    if (ended == 0) MPI_Comm_free(duplicate);
  });
  MPI_Comm_dup(comm, own.get());
  data_ = std::make_shared<Data>(Data{own, read_forest(*own, {.file = file})});
}

void Mesh::refine_uniformly(int times) {
  if (times < 0 || times > max_level) {
    throw InputError(fmt::format("a mesh can be refined from 0 to {} times, not {}", max_level, times));
  }
  data_ = std::make_shared<Data>(Data{data_->comm, hangfem::refine_uniformly(data_->forest, times)});
}

void Mesh::refine(const std::function<bool(const Position&, int)>& wanted) {
  const auto takes = [&](const Cell& cell) { return wanted(data_->forest.mesh().map(cell).centre(), cell.level); };
  data_ = std::make_shared<Data>(Data{data_->comm, hangfem::refine(data_->forest, std::nullopt, takes)});
}

int Mesh::dimension() const { return data_->forest.mesh().dimension(); }

std::int64_t Mesh::cell_count() const { return static_cast<std::int64_t>(data_->forest.cell_count()); }

}  // namespace hangfem
