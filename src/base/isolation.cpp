#include "base/isolation.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <string>
#include <system_error>

#include "base/error.h"

namespace hangfem {
namespace {

// The child's exit codes. A library that calls exit gives neither.
constexpr int sent_result = 70;
constexpr int sent_error = 71;

void go_quiet() {
  for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) std::signal(fault, SIG_DFL);
  const rlimit no_core{};
  setrlimit(RLIMIT_CORE, &no_core);
  const int nowhere = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere, stream);
}

[[noreturn]] void be_child(const std::function<Bytes()>& work, int pipe_end) noexcept {
  const auto leave = [&](std::span<const char> bytes, int code) {
    std::FILE* stream = fdopen(pipe_end, "wb");
    const bool sent = std::fwrite(bytes.data(), 1, bytes.size(), stream) == bytes.size() && std::fclose(stream) == 0;
    return sent ? code : 1;
  };
  go_quiet();
  try {
    _exit(leave(work(), sent_result));
  } catch (const InputError& error) {
    _exit(leave(std::string_view(error.what()), sent_error));
  } catch (...) {
    _exit(1);
  }
}

Bytes read_all(int pipe_end) {
  Bytes bytes;
  std::array<char, 1U << 16U> chunk{};
  for (;;) {
    const ssize_t count = read(pipe_end, chunk.data(), chunk.size());
    if (count == 0 || (count < 0 && errno != EINTR)) return bytes;
    if (count > 0) bytes.insert(bytes.end(), chunk.begin(), chunk.begin() + count);
  }
}

}  // namespace

std::optional<Bytes> run_isolated(const std::function<Bytes()>& work) {
  std::array<int, 2> ends{};
  std::fflush(nullptr);
  const pid_t child = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child < 0) throw std::system_error(errno, std::generic_category(), "cannot start a process");
  close(ends[child == 0 ? 0 : 1]);
  if (child == 0) be_child(work, ends[1]);

  Bytes bytes = read_all(ends[0]);
  close(ends[0]);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  const int code = WIFEXITED(status) ? WEXITSTATUS(status) : 1;
  if (code == sent_error) throw InputError(std::string(bytes.begin(), bytes.end()));
  return code == sent_result ? std::optional(std::move(bytes)) : std::nullopt;
}

}  // namespace hangfem
