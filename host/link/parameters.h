// An autopilot's parameters, read by name as they are wanted.
#pragma once

#include <map>

#include "host/link/outbox.h"

namespace vestige::link {

class Parameters {
 public:
  /// The first call asks for it. Nothing until it has come, and for one that the autopilot lacks.
  std::optional<double> get(const std::string& name);

  /// For one that has come. `get` shows when the autopilot has taken it.
  void set(const std::string& name, double value);

  [[nodiscard]] bool is_busy() const;
  [[nodiscard]] bool has_any() const;

  /// PX4 puts an integer's bytes where the float would be, and ArduPilot converts it.
  void read(const io::Message& message, bool is_px4);
  void send_due(Outbox& outbox, double now_s, bool is_px4);

 private:
  static constexpr int kMostTries = 7;

  struct Entry {
    std::optional<double> value, wanted;
    std::uint8_t type = 0;
    int tries_left = kMostTries;  ///< The last is only waited for.
    double due_s = 0;
  };

  std::map<std::string, Entry> entries_;
};

}  // namespace vestige::link
