#include "bench/check/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmath>
#include <csignal>
#include <cstring>
#include <fstream>
#include <sstream>
#include <thread>
#include <utility>

#include "cli/signals.hpp"
#include "common/errors/message.hpp"
#include "common/platform/stopwatch.hpp"

extern char** environ;

namespace stripmlem::self_test {
namespace {

/// With its output appended to `log`.
pid_t spawn(std::vector<std::string> command, const std::filesystem::path& log) {
  std::vector<char*> arguments(command.size() + 1);
  for (std::size_t i = 0; i < command.size(); ++i) arguments[i] = command[i].data();
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, log.c_str(), O_WRONLY | O_APPEND, 0);
  posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO);
  pid_t child = 0;
  const int error = posix_spawnp(&child, arguments[0], &files, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0)
    throw std::runtime_error("cannot run " + command[0] + ": " + std::strerror(error));
  return child;
}

}  // namespace

std::string Outcome::last_line() const {
  const std::string text = output.substr(0, output.find_last_not_of('\n') + 1);
  return text.substr(text.rfind('\n') + 1);
}

Outcome run(const std::vector<std::string>& command, const std::filesystem::path& log,
            double seconds) {
  std::ofstream(log, std::ios::app) << "\n$ " << listed(command, " ") << "\n";
  const auto start = static_cast<std::streamoff>(std::filesystem::file_size(log));
  // In the 5 s between its two signals, bench saves its rows. To `timeout`, 0 means no limit.
  std::vector<std::string> limited = {
      "timeout", "-k", "5",
      std::isinf(seconds) ? "0" : fmt::format("{:.2f}", std::max(seconds, 0.01))};
  limited.insert(limited.end(), command.begin(), command.end());
  const int earlier_signal = DeferredSignal::signal();
  const Stopwatch watch;
  const pid_t child = spawn(limited, log);
  Outcome outcome;
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    // Ctrl-C does not reach the process group of `timeout`.
    if (DeferredSignal::signal() != earlier_signal && !std::exchange(outcome.timed_out, true))
      kill(child, SIGTERM);
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  outcome.status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
  outcome.timed_out |= outcome.status != 0 && watch.seconds() >= seconds;
  std::ifstream file(log);
  file.seekg(start);
  outcome.output.assign(std::istreambuf_iterator<char>(file), {});
  return outcome;
}

std::string find_tool(const std::string& name) {
  const char* path = std::getenv("PATH");
  std::istringstream folders((path != nullptr ? path : "") + std::string(":/usr/local/cuda/bin"));
  for (std::string folder; std::getline(folders, folder, ':');) {
    const std::filesystem::path file = std::filesystem::path(folder) / name;
    if (!folder.empty() && access(file.c_str(), X_OK) == 0) return file;
  }
  return "";
}

}  // namespace stripmlem::self_test
