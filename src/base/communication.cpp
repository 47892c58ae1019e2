#include "base/communication.h"

#include <cassert>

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

// A rank can be one exchange ahead of another, so two tags take turns. The communicator remembers which is next.
int next_count_tag(MPI_Comm comm) {
  static int key = MPI_KEYVAL_INVALID;
  if (key == MPI_KEYVAL_INVALID) MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, MPI_COMM_NULL_DELETE_FN, &key, nullptr);
  void* value = nullptr;
  int is_set = 0;
  MPI_Comm_get_attr(comm, key, &value, &is_set);
  is_set != 0 ? MPI_Comm_delete_attr(comm, key) : MPI_Comm_set_attr(comm, key, &key);
  return is_set != 0 ? 3 : 4;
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

// The non-blocking consensus of Hoefler, Siebert and Lumsdaine: a rank joins a barrier once its own counts have been
// received, and listens until that barrier is complete. Only ranks that have something for each other talk.
std::vector<std::int64_t> exchange_counts(MPI_Comm comm, const std::vector<Buffer>& out) {
  assert(std::ssize(out) == rank_count(comm) && out[rank_in(comm)].count == 0);
  std::vector<std::int64_t> counts(out.size());
  if (out.size() == 1) return counts;
  const int tag = next_count_tag(comm);
  std::vector<MPI_Request> sends;
  for (int rank = 0; rank < std::ssize(out); ++rank) {
    if (out[rank].count > 0)
      MPI_Issend(&out[rank].count, sizeof out[rank].count, MPI_BYTE, rank, tag, comm, &sends.emplace_back());
  }
  MPI_Request barrier = MPI_REQUEST_NULL;
  for (int all_sent = 0, done = 0; done == 0;) {
    int has_arrived = 0;
    MPI_Status status;
    MPI_Iprobe(MPI_ANY_SOURCE, tag, comm, &has_arrived, &status);
    if (has_arrived != 0) {
      std::size_t count = 0;
      MPI_Recv(&count, sizeof count, MPI_BYTE, status.MPI_SOURCE, tag, comm, MPI_STATUS_IGNORE);
      counts[status.MPI_SOURCE] = static_cast<std::int64_t>(count);
    } else if (all_sent != 0) {
      MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
    } else {
      MPI_Testall(static_cast<int>(sends.size()), sends.data(), &all_sent, MPI_STATUSES_IGNORE);
      if (all_sent != 0) MPI_Ibarrier(comm, &barrier);
    }
  }
  return counts;
}

void exchange_buffers(MPI_Comm comm, std::size_t item_size, const std::vector<Buffer>& out,
                      const std::vector<Buffer>& in) {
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

void broadcast_buffer(MPI_Comm comm, std::size_t item_size, Buffer buffer, int root) {
  MPI_Datatype type = item_type(item_size);
  MPI_Bcast(buffer.data, static_cast<int>(buffer.count), type, root, comm);
  MPI_Type_free(&type);
}

}  // namespace detail
}  // namespace hangfem
