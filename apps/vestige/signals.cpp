#include "apps/vestige/signals.h"

#include <semaphore.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "host/base/cleanup.h"

namespace vestige::app {
namespace {

sem_t wakeup;
std::atomic<int> first_signal = 0;
std::atomic<bool> may_finish = false;

std::stop_source& finisher() {
  static std::stop_source source;
  return source;
}

void wake_cleaner(int signal) {
  int none = 0;
  if (first_signal.compare_exchange_strong(none, signal)) ::sem_post(&wakeup);
}

void clean_up_and_end() {
  while (true) {
    if (::sem_wait(&wakeup) != 0) continue;
    if (!may_finish.exchange(false)) break;
    finisher().request_stop();
    first_signal = 0;
  }
  // Kept to the end: a thread that fails for its lost folder then stops in its own Cleanup, and reports nothing.
  const auto held = hold_off_interruption();
  run_every_cleanup();
  std::signal(first_signal, SIG_DFL);
  std::raise(first_signal);
  std::_Exit(128 + first_signal);  // A container's first process ignores the signal.
}

}  // namespace

std::stop_token finish_when_interrupted() {
  may_finish = true;
  return finisher().get_token();
}

void clean_up_when_interrupted() {
  ::sem_init(&wakeup, 0, 0);
  std::thread(clean_up_and_end).detach();
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    if (std::signal(signal, wake_cleaner) == SIG_IGN) std::signal(signal, SIG_IGN);  // As under nohup.
  }
}

}  // namespace vestige::app
