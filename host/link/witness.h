// What a vehicle tells of itself beside its telemetry: its equipment, its rates and its complaints.
#pragma once

#include <deque>

#include "host/io/mission/mavlink.h"
#include "host/link/preflight_rules.h"

namespace vestige::link {

class Witness {
 public:
  /// Any message of the vehicle's system.
  void read(const io::Message& message, double now_s);

  /// With only those set that messages show directly.
  [[nodiscard]] AutopilotFacts facts(double now_s) const;

  [[nodiscard]] bool has_origin() const { return facts_.has_origin; }
  [[nodiscard]] std::optional<std::uint8_t> illuminator() const { return illuminator_; }

  /// The autopilot's warnings and errors since then, or else its last, to be put after a sentence. It may be empty.
  [[nodiscard]] std::string words_since(double time_s) const;

 private:
  struct Text {
    double time_s;
    std::uint16_t id;  ///< Shared by the chunks of a long one.
    std::string words;
  };

  void read_text(const mavlink_statustext_t& status, double now_s);

  AutopilotFacts facts_;
  std::optional<std::uint8_t> illuminator_;
  std::deque<double> attitudes_s_, positions_s_;
  std::deque<Text> texts_;
};

}  // namespace vestige::link
