// Pairs messages by their times. The result depends only on their order, so a recording pairs as its live run did.
#pragma once

#include <deque>

#include "vestige/sensors.h"

namespace vestige::sense {

/// Cameras that expose together stamp their images this close.
constexpr double kTogetherS = 0.004;

struct Partner {
  std::string topic;
  double within_s = 0;
  bool is_needed = false;  ///< A frame without it is left out.
};

/// A message of the leading topic, with the nearest of each partner's.
struct Frame {
  SensorMessage lead;
  std::vector<std::optional<SensorMessage>> partners;
};

class Synchronizer {
 public:
  /// Whether all else that a frame of this message needs has come, such as its pose.
  using IsReady = std::function<bool(const SensorMessage& lead)>;

  Synchronizer(const std::string& lead, const std::vector<Partner>& partners);

  /// Other topics are passed over.
  void add(const SensorMessage& message);

  /// The next frame, once no later message could be nearer to it, or it has waited for a second of the lead's.
  std::optional<Frame> take(const IsReady& is_ready = {});

  /// No more will come, so nothing is waited for.
  void end() { has_ended_ = true; }

  /// What was left out, and why.
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  struct Stream {
    Partner partner;
    std::deque<SensorMessage> waiting;
    std::optional<double> last_s;
    double last_received_s = 0, period_s = 0;
    bool has_leapt = false, is_silent = false;
    std::size_t out_of_order = 0, missed = 0;
    std::deque<double> gaps_s;  // Of the last that it missed.

    [[nodiscard]] bool is_settled(double time_s) const;
    std::optional<SensorMessage> take_nearest(double time_s);
  };

  std::vector<Stream> streams_;  // The lead first.
  std::size_t frames_ = 0;
  bool has_ended_ = false;
};

}  // namespace vestige::sense
