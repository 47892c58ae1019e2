#include "base/communication.h"

namespace hangfem {
namespace {

std::int64_t reduce(MPI_Comm comm, std::int64_t value, MPI_Op operation) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, operation, comm);
  return value;
}

// Counting items rather than bytes keeps messages above 2 GB within MPI's int.
MPI_Datatype item_type(std::size_t item_size) {
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(static_cast<int>(item_size), MPI_BYTE, &type);
  MPI_Type_commit(&type);
  return type;
}

}  // namespace

int rank_in(MPI_Comm comm) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

int rank_count(MPI_Comm comm) {
  int count = 0;
  MPI_Comm_size(comm, &count);
  return count;
}

double global_sum(MPI_Comm comm, double value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, comm);
  return value;
}

void sum_over_ranks(MPI_Comm comm, std::span<double> values) {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_SUM, comm);
}

double global_max(MPI_Comm comm, double value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, comm);
  return value;
}

std::int64_t global_sum(MPI_Comm comm, std::int64_t value) { return reduce(comm, value, MPI_SUM); }
std::int64_t global_min(MPI_Comm comm, std::int64_t value) { return reduce(comm, value, MPI_MIN); }
std::int64_t global_max(MPI_Comm comm, std::int64_t value) { return reduce(comm, value, MPI_MAX); }

std::int64_t sum_before(MPI_Comm comm, std::int64_t value) {
  std::int64_t inclusive = 0;
  MPI_Scan(&value, &inclusive, 1, MPI_INT64_T, MPI_SUM, comm);
  return inclusive - value;
}

namespace detail {

std::vector<std::int64_t> exchange_counts(MPI_Comm comm, const std::vector<Parcel>& out) {
  std::vector<std::int64_t> counts(out.size());
  for (std::size_t rank = 0; rank < out.size(); ++rank) counts[rank] = static_cast<std::int64_t>(out[rank].count);
  MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT64_T, counts.data(), 1, MPI_INT64_T, comm);
  return counts;
}

void exchange_parcels(MPI_Comm comm, std::size_t item_size, const std::vector<Parcel>& out,
                      const std::vector<Parcel>& in) {
  constexpr int tag = 1;
  MPI_Datatype type = item_type(item_size);
  std::vector<MPI_Request> requests;
  for (int rank = 0; rank < std::ssize(out); ++rank) {
    if (in[rank].count > 0) {
      MPI_Irecv(in[rank].data, static_cast<int>(in[rank].count), type, rank, tag, comm, &requests.emplace_back());
    }
    if (out[rank].count > 0) {
      MPI_Isend(out[rank].data, static_cast<int>(out[rank].count), type, rank, tag, comm, &requests.emplace_back());
    }
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  MPI_Type_free(&type);
}

void broadcast_parcel(MPI_Comm comm, std::size_t item_size, Parcel parcel, int root) {
  MPI_Datatype type = item_type(item_size);
  MPI_Bcast(parcel.data, static_cast<int>(parcel.count), type, root, comm);
  MPI_Type_free(&type);
}

}  // namespace detail
}  // namespace hangfem
