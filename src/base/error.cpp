#include "base/error.h"

#include <string>
#include <vector>

#include "base/communication.h"

namespace hangfem {

void collectively(MPI_Comm comm, const std::function<void()>& work) {
  const int nobody = rank_count(comm);
  int failed = nobody;
  std::vector<char> message;
  try {
    work();
  } catch (const InputError& error) {
    const std::string text = error.what();
    message.assign(text.begin(), text.end());
    failed = rank_in(comm);
  }
  failed = static_cast<int>(global_min(comm, failed));
  if (failed == nobody) return;
  broadcast(comm, message, failed);
  throw InputError(std::string(message.begin(), message.end()));
}

void on_rank_0(MPI_Comm comm, const std::function<void()>& work) {
  collectively(comm, [&] {
    if (rank_in(comm) == 0) work();
  });
}

}  // namespace hangfem
