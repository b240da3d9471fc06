#include "cli/last_words.hpp"

#include <semaphore.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <cstdio>

#include "common/error.hpp"

namespace stripmlem {
namespace {

constexpr std::array kRequests = {SIGINT, SIGTERM, SIGHUP, SIGXCPU};
constexpr std::array kCrashes = {SIGSEGV, SIGBUS, SIGABRT, SIGILL, SIGFPE};
constexpr unsigned int kPatienceSeconds = 20;  // For `save`, which a crash may have left stuck.

sem_t wake;
std::atomic<int> caught = 0;
std::array<struct sigaction, NSIG> earlier;

void on_signal(int signal, siginfo_t* info, void* /*context*/) {
  if (int none = 0; caught.compare_exchange_strong(none, signal)) {
    alarm(kPatienceSeconds);
    sem_post(&wake);
  }
  // A thread that has crashed cannot go on, and waits for the watcher to end the process.
  const bool crashed =
      std::ranges::count(kCrashes, signal) > 0 && (info->si_code > 0 || info->si_pid == getpid());
  if (!crashed) return;
  while (true) pause();
}

void restore_handlers() {
  for (const int signal : kRequests) sigaction(signal, &earlier.at(signal), nullptr);
  for (const int signal : kCrashes) sigaction(signal, &earlier.at(signal), nullptr);
}

void handle(int signal) {
  sigaction(signal, nullptr, &earlier.at(signal));
  if (earlier.at(signal).sa_handler == SIG_IGN) return;  // As under nohup.
  struct sigaction action {};
  action.sa_sigaction = on_signal;
  action.sa_flags = SA_RESTART | SA_SIGINFO;
  sigaction(signal, &action, nullptr);
}

}  // namespace

LastWords::LastWords(std::function<void()> save) {
  sem_init(&wake, 0, 0);
  watcher_ = std::thread([this, save = std::move(save)] {
    while (sem_wait(&wake) != 0) {
    }
    if (caught == 0) return;
    const auto for_good = lock();
    try {
      save();
    } catch (const std::exception& error) {
      std::fprintf(stderr, "%s\n", explain(error).c_str());
    }
    std::fflush(stdout);
    // The earlier handler removes temporary files. One that a driver installed may also return.
    restore_handlers();
    std::raise(caught);
    std::signal(caught, SIG_DFL);
    std::raise(caught);
  });
  for (const int signal : kRequests) handle(signal);
  for (const int signal : kCrashes) handle(signal);
}

LastWords::~LastWords() {
  restore_handlers();
  sem_post(&wake);
  watcher_.join();
  sem_destroy(&wake);
}

}  // namespace stripmlem
