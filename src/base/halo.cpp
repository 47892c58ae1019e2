#include "base/halo.h"

#include <petscsys.h>  // makes -log_view count the messages

#include <type_traits>

#include "base/reals.h"

namespace hangfem {

Halo::Halo(MPI_Comm comm, ByRank<int> wanted, int first_copy) : comm_(comm) {
  const auto stretches = [](const ByRank<int>& lists, int first) {
    std::vector<Stretch> result;
    for (int rank = 0; rank < std::ssize(lists); ++rank) {
      const int count = static_cast<int>(lists[rank].size());
      if (count > 0) result.push_back({rank, first, count});
      first += count;
    }
    return result;
  };
  copies_ = stretches(wanted, first_copy);
  for (const Stretch& stretch : copies_) copy_count_ += stretch.count;
  const ByRank<int> shared = exchange(comm, std::move(wanted));
  originals_ = stretches(shared, 0);
  shared_ = joined(shared);
}

template <class Value>
void Halo::swap_values(const std::vector<Stretch>& out, const Value* from, const std::vector<Stretch>& in, Value* to,
                       const Meanwhile& meanwhile) const {
  constexpr int tag = 2;
  constexpr int reals = sizeof(Value) / sizeof(RealOf<Value>);  // NOLINT(*-sizeof-expression): 1 for a number
  MPI_Datatype type = std::is_same_v<RealOf<Value>, float> ? MPI_FLOAT : MPI_DOUBLE;
  std::vector<MPI_Request> requests;
  requests.reserve(in.size() + out.size());
  for (const auto& [rank, first, count] : in) {
    MPI_Irecv(to + first, reals * count, type, rank, tag, comm_, &requests.emplace_back());
  }
  for (const auto& [rank, first, count] : out) {
    MPI_Isend(from + first, reals * count, type, rank, tag, comm_, &requests.emplace_back());
  }
  if (meanwhile) meanwhile();
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
}

template <class Value>
void Halo::pull(const Value* originals, Value* copies, const Meanwhile& meanwhile) const {
  std::vector<Value> buffer(shared_.size());
  for (std::size_t i = 0; i < shared_.size(); ++i) buffer[i] = originals[shared_[i]];
  swap_values(originals_, buffer.data(), copies_, copies, meanwhile);
}

template <class Value>
void Halo::push_add(const Value* copies, Value* originals, const Meanwhile& meanwhile) const {
  std::vector<Value> buffer(shared_.size());
  swap_values(copies_, copies, originals_, buffer.data(), meanwhile);
  for (std::size_t i = 0; i < shared_.size(); ++i) originals[shared_[i]] += buffer[i];
}

template void Halo::pull(const float*, float*, const Meanwhile&) const;
template void Halo::pull(const double*, double*, const Meanwhile&) const;
template void Halo::pull(const Quad<float>*, Quad<float>*, const Meanwhile&) const;
template void Halo::pull(const Quad<double>*, Quad<double>*, const Meanwhile&) const;
template void Halo::push_add(const float*, float*, const Meanwhile&) const;
template void Halo::push_add(const double*, double*, const Meanwhile&) const;
template void Halo::push_add(const Quad<float>*, Quad<float>*, const Meanwhile&) const;
template void Halo::push_add(const Quad<double>*, Quad<double>*, const Meanwhile&) const;

}  // namespace hangfem
