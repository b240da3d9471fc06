#include "cli/signals.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include "cli/terminal.hpp"
#include "common/platform/process.hpp"

namespace stripmlem {
namespace {

constexpr std::array kCrashes = {SIGSEGV, SIGBUS, SIGABRT, SIGILL, SIGFPE};
constexpr unsigned int kPatienceSeconds = 20;  // For `save`, which a crash may have left stuck.

std::array<int, 2> wake_pipe;
std::atomic<int> caught = 0;
std::array<struct sigaction, NSIG> earlier;

void wake() {
  while (write(wake_pipe[1], "", 1) < 0 && errno == EINTR) {
  }
}

void on_signal(int signal, siginfo_t* info, void* /*context*/) {
  if (int none = 0; caught.compare_exchange_strong(none, signal)) {
    alarm(kPatienceSeconds);
    wake();
  }
  // A thread that has crashed cannot go on, and waits for the watcher to end the process.
  const bool crashed =
      ShutdownHandler::is_crash(signal) && (info->si_code > 0 || info->si_pid == getpid());
  if (!crashed) return;
  while (true) pause();
}

std::atomic<pid_t> handled_process = 0;  // A child of a fork has no watcher.

void on_call_of_exit() {
  if (handled_process != getpid()) return;
  if (int none = 0; caught.compare_exchange_strong(none, ShutdownHandler::kExit)) {
    alarm(kPatienceSeconds);
    wake();
  }
  while (true) pause();
}

void restore_handlers() {
  for (const int signal : kRequestsToEnd) sigaction(signal, &earlier.at(signal), nullptr);
  for (const int signal : kCrashes) sigaction(signal, &earlier.at(signal), nullptr);
}

std::atomic<int> noted = 0;

void note_signal(int signal, siginfo_t* /*info*/, void* /*context*/) {
  noted = signal;
  for (const int other : kRequestsToEnd) {
    if (other != SIGPIPE) sigaction(other, &earlier.at(other), nullptr);
  }
}

void handle(int signal, void (*handler)(int, siginfo_t*, void*) = on_signal) {
  sigaction(signal, nullptr, &earlier.at(signal));
  if (earlier.at(signal).sa_handler == SIG_IGN) return;  // As under nohup.
  struct sigaction action {};
  action.sa_sigaction = handler;
  action.sa_flags = SA_RESTART | SA_SIGINFO;
  sigaction(signal, &action, nullptr);
}

}  // namespace

DeferredSignal::DeferredSignal() {
  for (const int signal : kRequestsToEnd) handle(signal, note_signal);
}

DeferredSignal::~DeferredSignal() {
  for (const int signal : kRequestsToEnd) sigaction(signal, &earlier.at(signal), nullptr);
}

int DeferredSignal::signal() { return noted; }

ShutdownHandler::ShutdownHandler(std::function<void()> save) {
  if (pipe(wake_pipe.data()) != 0) throw std::system_error(errno, std::generic_category(), "pipe");
  watcher_ = std::thread([this, save = std::move(save)] {
    for (char byte = 0; read(wake_pipe[0], &byte, 1) < 0 && errno == EINTR;) {
    }
    if (caught == 0) return;
    const auto for_good = lock();
    try {
      save();
    } catch (const std::exception& error) {
      print_error("error", error);
    }
    std::fflush(stdout);
    if (caught == kExit) std::_Exit(1);
    // The earlier handler removes temporary files. One that a driver installed may also return.
    restore_handlers();
    std::raise(caught);
    std::signal(caught, SIG_DFL);
    std::raise(caught);
  });
  for (const int signal : kRequestsToEnd) handle(signal);
  for (const int signal : kCrashes) handle(signal);
  handled_process = getpid();
  std::atexit(on_call_of_exit);
}

int ShutdownHandler::cause() { return caught; }

bool ShutdownHandler::is_crash(int signal) { return std::ranges::count(kCrashes, signal) > 0; }

ShutdownHandler::~ShutdownHandler() {
  handled_process = 0;
  restore_handlers();
  wake();
  watcher_.join();
  for (const int end : wake_pipe) close(end);
}

}  // namespace stripmlem
