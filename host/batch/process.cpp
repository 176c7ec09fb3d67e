#include "host/batch/process.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>

#include "host/base/cleanup.h"
#include "vestige/error.h"

namespace vestige::batch {
namespace {

[[noreturn]] void fail_to_start() { throw Error(std::string("cannot start a process: ") + std::strerror(errno)); }

/// Unlike a pipe it never fills, and unlike a file it needs no disk.
class MemoryFile {
 public:
  MemoryFile() : descriptor(::memfd_create("vestige", MFD_CLOEXEC)) {
    if (descriptor < 0) fail_to_start();
  }
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile() { ::close(descriptor); }

  [[nodiscard]] std::string contents() const {
    std::string bytes;
    char piece[16384];
    for (ssize_t size = 0; (size = ::pread(descriptor, piece, sizeof piece, std::ssize(bytes))) > 0;)
      bytes.append(piece, size);
    return bytes;
  }

  const int descriptor;
};

std::vector<char*> pointers_to(std::vector<std::string>& texts) {
  std::vector<char*> pointers(texts.size() + 1);
  for (std::size_t i = 0; i < texts.size(); ++i) pointers[i] = texts[i].data();
  return pointers;
}

}  // namespace

Finished run_process(const std::vector<std::string>& words, const Path& folder, const char* extra_variable) {
  constexpr int kCannotStart = 127;
  const MemoryFile out;
  const MemoryFile errors;
  const MemoryFile extra;
  std::vector<std::string> arguments = words;
  std::vector<std::string> variables;
  if (extra_variable != nullptr) variables.push_back(extra_variable + ("=" + std::to_string(extra.descriptor)));
  for (char** variable = environ; *variable != nullptr; ++variable) variables.emplace_back(*variable);
  const std::vector<char*> argv = pointers_to(arguments);
  const std::vector<char*> envp = pointers_to(variables);

  const pid_t parent = ::getpid();
  auto held = hold_off_interruption();
  const pid_t child = ::fork();
  if (child < 0) fail_to_start();
  if (child == 0) {
    std::signal(SIGTERM, SIG_DFL);
    const bool is_ready = ::prctl(PR_SET_PDEATHSIG, SIGTERM) == 0 && ::getppid() == parent &&
                          ::dup2(out.descriptor, STDOUT_FILENO) >= 0 && ::dup2(errors.descriptor, STDERR_FILENO) >= 0 &&
                          ::fcntl(extra.descriptor, F_SETFD, 0) == 0 && ::chdir(folder.c_str()) == 0;
    if (is_ready) ::execvpe(argv[0], argv.data(), envp.data());
    ::_exit(kCannotStart);
  }
  // The child is collected only here, so its number is never another's.
  const Cleanup end_child([child] {
    ::kill(child, SIGTERM);
    ::waitpid(child, nullptr, 0);
  });
  held.unlock();
  siginfo_t ending{};
  while (::waitid(P_PID, child, &ending, WEXITED | WNOWAIT) != 0 && errno == EINTR) {
  }
  const bool has_exited = ending.si_code == CLD_EXITED;
  return {has_exited ? ending.si_status : 1, has_exited ? 0 : ending.si_status, out.contents(), errors.contents(),
          extra.contents()};
}

}  // namespace vestige::batch
