#pragma once

// MPI for set-up code. Whatever takes a communicator is collective, but for `rank_in` and `rank_count`.

#include <mpi.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

namespace hangfem {

int rank_in(MPI_Comm comm);
int rank_count(MPI_Comm comm);

double global_sum(MPI_Comm comm, double value);
std::int64_t global_sum(MPI_Comm comm, std::int64_t value);
/// Replaces each entry by its sum over the ranks.
void sum_over_ranks(MPI_Comm comm, std::span<double> values);
double global_max(MPI_Comm comm, double value);
std::int64_t global_min(MPI_Comm comm, std::int64_t value);
std::int64_t global_max(MPI_Comm comm, std::int64_t value);
inline int global_max(MPI_Comm comm, int value) { return static_cast<int>(global_max(comm, std::int64_t{value})); }
inline bool on_all_ranks(MPI_Comm comm, bool holds) { return global_min(comm, holds ? 1 : 0) == 1; }
/// The sum of `value` over the ranks before this one.
std::int64_t sum_before(MPI_Comm comm, std::int64_t value);

/// One list for each rank.
template <class T>
using ByRank = std::vector<std::vector<T>>;

namespace detail {

struct Buffer {
  void* data = nullptr;
  std::size_t count = 0;
};

std::vector<std::int64_t> exchange_counts(MPI_Comm comm, const std::vector<Buffer>& out);
void exchange_buffers(MPI_Comm comm, std::size_t item_size, const std::vector<Buffer>& out,
                      const std::vector<Buffer>& in);
void broadcast_buffer(MPI_Comm comm, std::size_t item_size, Buffer buffer, int root);

template <class T>
std::vector<Buffer> buffers(ByRank<T>& lists) {
  static_assert(std::is_trivially_copyable_v<T>);
  std::vector<Buffer> result;
  for (std::vector<T>& list : lists) result.push_back({list.data(), list.size()});
  return result;
}

}  // namespace detail

/// Sends out[r] to rank r, and returns what each rank sent here.
template <class T>
ByRank<T> exchange(MPI_Comm comm, ByRank<T> out) {
  std::vector<T> own = std::exchange(out[rank_in(comm)], {});  // Most stays here, and needs no copy.
  const std::vector<detail::Buffer> buffers = detail::buffers(out);
  ByRank<T> in;
  for (const std::int64_t count : detail::exchange_counts(comm, buffers)) in.emplace_back(count);
  detail::exchange_buffers(comm, sizeof(T), buffers, detail::buffers(in));
  in[rank_in(comm)] = std::move(own);
  return in;
}

/// Has rank r evaluate `answer` for each of questions[r], and returns the answers in the same arrangement.
template <class Question, class Answer>
auto ask(MPI_Comm comm, const ByRank<Question>& questions, const Answer& answer) {
  ByRank<std::invoke_result_t<Answer, Question>> answers;
  for (const std::vector<Question>& list : exchange(comm, questions)) {
    answers.emplace_back();
    for (const Question& question : list) answers.back().push_back(answer(question));
  }
  return exchange(comm, std::move(answers));
}

template <class T>
void broadcast(MPI_Comm comm, std::vector<T>& values, int root) {
  static_assert(std::is_trivially_copyable_v<T>);
  std::size_t count = values.size();
  detail::broadcast_buffer(comm, sizeof count, {&count, 1}, root);
  values.resize(count);
  detail::broadcast_buffer(comm, sizeof(T), {values.data(), count}, root);
}

/// Every rank's `value`, by rank.
template <class T>
std::vector<T> gather_all(MPI_Comm comm, const T& value) {
  static_assert(std::is_trivially_copyable_v<T>);
  std::vector<T> values(rank_count(comm));
  MPI_Allgather(&value, sizeof(T), MPI_BYTE, values.data(), sizeof(T), MPI_BYTE, comm);
  return values;
}

/// The lists one after the other. Not collective.
template <class T>
std::vector<T> joined(ByRank<T> lists) {
  std::vector<T> all;
  for (std::vector<T>& list : lists) {
    if (all.empty()) {
      all = std::move(list);
    } else {
      all.insert(all.end(), list.begin(), list.end());
    }
  }
  return all;
}

/// The rank whose range holds `index`, given where each range starts.
template <class Index>
int owner_of(const std::vector<Index>& starts, std::int64_t index) {
  return static_cast<int>(std::upper_bound(starts.begin(), starts.end(), index) - starts.begin()) - 1;
}

}  // namespace hangfem
