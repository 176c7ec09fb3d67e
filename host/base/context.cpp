#include "vestige/context.h"

#include <mutex>
#include <optional>

#include "host/base/job.h"

namespace vestige {

struct [[gnu::visibility("hidden")]] Context::State {
  explicit State(RunOptions given)
      : options(std::move(given)), arena(options.threads), on_stop(options.stop, [this] { arena.cancel(); }) {}

  /// Opening a GPU takes time, and much work needs none.
  const kernels::ChosenBackend& chosen_backend() {
    const std::lock_guard lock(mutex);
    if (!chosen) chosen = kernels::choose_backend(options.device);
    return *chosen;
  }

  RunOptions options;
  kernels::Arena arena;
  std::stop_callback<std::function<void()>> on_stop;
  std::mutex mutex;
  std::optional<kernels::ChosenBackend> chosen;
};

Context::Context(RunOptions options) : state_(std::make_shared<State>(std::move(options))) {}

const RunOptions& Context::options() const { return state_->options; }
int Context::threads() const { return state_->arena.threads(); }
std::string Context::device() const { return Job(*this).backend().kind; }
void Context::cancel() const { state_->arena.cancel(); }
bool Context::is_cancelled() const { return state_->arena.is_cancelled(); }

Job::Job(Context context, bool runs_to_its_end)
    : context_(std::move(context)), scope_(context_.state_->arena, !runs_to_its_end) {
  scope_.throw_if_cancelled();
}

const kernels::Backend& Job::backend() const { return context_.state_->chosen_backend().backend; }

const kernels::Backend& Job::backend(std::vector<std::string>& warnings) const {
  const kernels::ChosenBackend& chosen = context_.state_->chosen_backend();
  if (!chosen.warning.empty()) warnings.push_back(chosen.warning);
  return chosen.backend;
}

void Job::check_device() const {
  if (context_.options().device == DeviceChoice::cuda) context_.state_->chosen_backend();
}

void Job::start(const std::string& stage) const {
  if (context_.options().on_stage) context_.options().on_stage(stage);
  if (context_.is_cancelled()) throw Cancelled();
}

void Job::progress(double done, double all) const {
  if (context_.options().on_progress) context_.options().on_progress(done / all);
  if (context_.is_cancelled()) throw Cancelled();
}

}  // namespace vestige
