#include "base/isolation.h"

#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <system_error>

#include "base/error.h"

namespace hangfem {
namespace {

// What the child writes before its bytes. Its exit code would be lost to a caller that ignores SIGCHLD.
struct Header {
  std::size_t size = 0;
  std::size_t is_error = 0;
};

struct Job {
  const std::function<Bytes()>* work = nullptr;
  int pipe_end = 0;
};

void go_quiet() {
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTERM, SIGHUP, SIGQUIT, SIGCHLD}) {
    std::signal(signal, SIG_DFL);
  }
  const rlimit no_core{};
  setrlimit(RLIMIT_CORE, &no_core);
  const int nowhere = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere, stream);
}

void send(int pipe_end, std::span<const char> bytes, bool is_error) {
  const Header header{bytes.size(), is_error ? 1U : 0U};
  std::FILE* stream = fdopen(pipe_end, "wb");
  std::fwrite(&header, sizeof header, 1, stream);
  std::fwrite(bytes.data(), 1, bytes.size(), stream);
  std::fclose(stream);
}

void* do_job(void* argument) {
  const auto& [work, pipe_end] = *static_cast<Job*>(argument);
  try {
    send(pipe_end, (*work)(), false);
  } catch (const InputError& error) {
    send(pipe_end, std::string_view(error.what()), true);
  } catch (...) {
    _exit(1);
  }
  _exit(0);
}

// The job runs on a new thread. The one that forked may have a team of OpenMP threads, which the child lacks and
// would wait for.
[[noreturn]] void be_child(Job job, pid_t parent) noexcept {
  constexpr std::size_t stack_size = std::size_t{256} << 20U;  // Meshing recurses deeply.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(1);
  go_quiet();
  mallopt(M_ARENA_MAX, 1);  // A thread's own heap is slower to grow.
  pthread_attr_t attributes{};
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, stack_size);
  pthread_t thread{};
  if (pthread_create(&thread, &attributes, do_job, &job) != 0) do_job(&job);
  pthread_join(thread, nullptr);
  _exit(1);
}

bool receive(int pipe_end, std::span<std::byte> target) {
  while (!target.empty()) {
    const ssize_t count = read(pipe_end, target.data(), target.size());
    if (count == 0 || (count < 0 && errno != EINTR)) return false;
    if (count > 0) target = target.subspan(count);
  }
  return true;
}

}  // namespace

std::optional<Bytes> run_isolated(const std::function<Bytes()>& work) {
  std::array<int, 2> ends{};
  std::fflush(nullptr);
  const pid_t parent = getpid();
  const pid_t child = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child < 0) throw std::system_error(errno, std::generic_category(), "cannot start a process");
  close(ends[child == 0 ? 0 : 1]);
  if (child == 0) fcntl(ends[1], F_SETPIPE_SZ, 1 << 20);  // The two then take fewer turns.
  if (child == 0) be_child({&work, ends[1]}, parent);
  Header header;
  bool whole = receive(ends[0], std::as_writable_bytes(std::span(&header, 1)));
  Bytes bytes(whole ? header.size : 0);
  whole = whole && receive(ends[0], std::as_writable_bytes(std::span(bytes)));
  close(ends[0]);
  while (waitpid(child, nullptr, 0) < 0 && errno == EINTR) continue;
  if (!whole) return std::nullopt;
  if (header.is_error != 0) throw InputError(std::string(bytes.begin(), bytes.end()));
  return bytes;
}

}  // namespace hangfem
