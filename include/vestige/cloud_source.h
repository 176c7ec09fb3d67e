// Point clouds that need not all be in memory at once.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "vestige/geometry.h"

namespace [[gnu::visibility("default")]] vestige {

/// Hands out one point cloud at a time, each in its own frame.
class CloudSource {
 public:
  using Reader = std::function<std::shared_ptr<const Cloud>(std::size_t index)>;

  /// Keeps a reference to `clouds`. Messages call them "cloud 0" and so on.
  CloudSource(const std::vector<Cloud>& clouds);

  /// One name for each cloud, for messages. `read` is called from one thread at a time.
  CloudSource(std::vector<std::string> names, Reader read);

  [[nodiscard]] std::size_t size() const { return names_.size(); }
  [[nodiscard]] const std::string& name(std::size_t index) const { return names_.at(index); }

  /// Throws InputError for a cloud that is not finite, or whose lists differ in length. It may be empty.
  [[nodiscard]] std::shared_ptr<const Cloud> read(std::size_t index) const;

  /// A source that outlives the vector that this one was made from, if any.
  [[nodiscard]] CloudSource kept() const;

 private:
  std::vector<std::string> names_;
  Reader read_;
  const std::vector<Cloud>* borrowed_ = nullptr;
};

}  // namespace vestige
