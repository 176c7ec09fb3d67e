#include "host/base/cleanup.h"

#include <vector>

namespace vestige {
namespace {

struct Cleanups {
  std::recursive_mutex mutex;
  std::vector<const std::function<void()>*> undos;
};

/// Never destroyed, since a thread may run them while main ends.
Cleanups& cleanups() {
  static auto* state = new Cleanups;
  return *state;
}

}  // namespace

Cleanup::Cleanup(std::function<void()> undo) : undo_(std::move(undo)) {
  const auto held = hold_off_interruption();
  cleanups().undos.push_back(&undo_);
}

Cleanup::~Cleanup() {
  const auto held = hold_off_interruption();
  undo_();
  std::erase(cleanups().undos, &undo_);
}

std::unique_lock<std::recursive_mutex> hold_off_interruption() { return std::unique_lock(cleanups().mutex); }

void run_every_cleanup() {
  for (auto undo = cleanups().undos.rbegin(); undo != cleanups().undos.rend(); ++undo) (**undo)();
}

}  // namespace vestige
