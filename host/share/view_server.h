#pragma once

#include <memory>
#include <string>

namespace vestige::share {

/// Serves a page at /, a stream of JPEGs at /view.mjpg and the last of them at /view.jpg, on loopback. A slow browser
/// skips images, and holds up nothing.
class ViewServer {
 public:
  /// Throws InputError.
  ViewServer(int port, std::string page);

  [[nodiscard]] std::string url() const;
  void show(std::string jpeg);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace vestige::share
