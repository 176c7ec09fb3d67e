#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <vector>

namespace vestige::kernels {

/// A family's objects serve one thread at a time. This lends each caller one, and keeps it for the next.
template <class Family>
class Pool {
 public:
  explicit Pool(std::function<std::unique_ptr<Family>()> make) : make_(std::move(make)) {}

  /// Returns `use(object)`. An object whose call throws is dropped.
  template <class Use>
  auto with_one(Use use) const {
    std::unique_ptr<Family> object = take();
    auto result = use(*object);
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(object));
    return result;
  }

 private:
  std::unique_ptr<Family> take() const {
    if (const std::lock_guard lock(mutex_); !idle_.empty()) {
      std::unique_ptr<Family> object = std::move(idle_.back());
      idle_.pop_back();
      return object;
    }
    return make_();
  }

  std::function<std::unique_ptr<Family>()> make_;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<Family>> idle_;
};

}  // namespace vestige::kernels
