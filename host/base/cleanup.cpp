#include "host/base/cleanup.h"

#include <semaphore.h>

#include <atomic>
#include <csignal>
#include <thread>
#include <vector>

namespace vestige::io {
namespace {

struct Interruption {
  std::recursive_mutex mutex;
  std::vector<const std::function<void()>*> undos;
  sem_t wakeup{};
  std::atomic<int> signal = 0;
};

/// Never destroyed, since its thread outlives main.
Interruption& interruption() {
  static auto* state = new Interruption;
  return *state;
}

void wake_cleaner(int signal) {
  int none = 0;
  if (interruption().signal.compare_exchange_strong(none, signal)) ::sem_post(&interruption().wakeup);
}

void clean_up_and_end() {
  Interruption& state = interruption();
  while (::sem_wait(&state.wakeup) != 0) {
  }
  // Kept to the end: a thread that fails for its lost folder then stops in its own Cleanup, and reports nothing.
  const auto held = hold_off_interruption();
  for (auto undo = state.undos.rbegin(); undo != state.undos.rend(); ++undo) (**undo)();
  std::signal(state.signal, SIG_DFL);
  std::raise(state.signal);
  std::_Exit(128 + state.signal);  // A container's first process ignores the signal.
}

}  // namespace

Cleanup::Cleanup(std::function<void()> undo) : undo_(std::move(undo)) {
  const auto held = hold_off_interruption();
  interruption().undos.push_back(&undo_);
}

Cleanup::~Cleanup() {
  const auto held = hold_off_interruption();
  undo_();
  std::erase(interruption().undos, &undo_);
}

std::unique_lock<std::recursive_mutex> hold_off_interruption() { return std::unique_lock(interruption().mutex); }

void clean_up_when_interrupted() {
  ::sem_init(&interruption().wakeup, 0, 0);
  std::thread(clean_up_and_end).detach();
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    if (std::signal(signal, wake_cleaner) == SIG_IGN) std::signal(signal, SIG_IGN);  // As under nohup.
  }
}

}  // namespace vestige::io
