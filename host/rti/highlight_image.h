#pragma once

#include <mutex>

#include "host/rti/window.h"
#include "vestige/rti.h"

namespace vestige::rti {

/// The ball with every photo's highlight on it, for a person to check.
class HighlightImage {
 public:
  /// All windows are the same cut. Any thread may add one.
  void add(const Window& window);

  /// With the ball's outline, and a cross for each highlight.
  [[nodiscard]] Image draw(const Ball& ball, const std::vector<FoundLight>& photos) const;

 private:
  std::mutex mutex_;
  Window brightest_;
};

}  // namespace vestige::rti
