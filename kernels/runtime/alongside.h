// Work that another thread does meanwhile, so that the serial parts of one job fill the gaps of another.
#pragma once

#include <deque>
#include <functional>
#include <memory>

namespace vestige::kernels {

/// Any idle thread may start it. If none has, the one that waits for it does the work.
class Background {
 public:
  explicit Background(std::function<void()> work);
  Background(const Background&) = delete;
  Background& operator=(const Background&) = delete;
  ~Background();  ///< Waits too, but drops an exception.

  /// Passes on what the work threw.
  void wait();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// A value that is made in the background.
template <class T>
class Ahead {
 public:
  explicit Ahead(std::function<T()> make) : work_([this, make = std::move(make)] { value_ = make(); }) {}

  T take() {
    work_.wait();
    return std::move(value_);
  }

 private:
  T value_{};
  Background work_;  // Last, so that it ends before the value does.
};

/// Calls `use(i, make(i))` in order on this thread, while other threads make up to `lead` of the next. What `make`
/// throws is passed on in its turn.
template <class Make, class Use>
void for_each_ahead(std::size_t count, std::size_t lead, const Make& make, const Use& use) {
  std::deque<Ahead<decltype(make(count))>> coming;
  for (std::size_t i = 0; i < count; ++i, coming.pop_front()) {
    for (std::size_t next = i + coming.size(); next < count && next <= i + lead; ++next)
      coming.emplace_back([&make, next] { return make(next); });
    use(i, coming.front().take());
  }
}

/// Runs `own` on this thread while any other runs `other`. Both always run to their end. If both throw, the exception
/// of `own` is passed on.
inline void alongside(const std::function<void()>& own, std::function<void()> other) {
  Background background(std::move(other));
  own();
  background.wait();
}

}  // namespace vestige::kernels
