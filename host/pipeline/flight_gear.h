// From the options of a flight on files to those in memory, and to the vehicles and sensors that they name.
#pragma once

#include "host/feed/range_feed.h"
#include "host/link/mavlink_team.h"
#include "host/pipeline/flight_journal.h"

namespace vestige::pipeline {

/// With a stand-in for each radio, since those are opened last.
FlightOptions flight_options_of(const FlyOptions& options);

/// It reads the world.
SimulatorOptions simulator_options_of(const FlyOptions& options);

/// The flight goes on from what the journal holds, and each photo goes into it.
FlightOptions journalled(FlightOptions options, FlightJournal& journal);

/// The real vehicles of one flight, with their sensors and radios.
class FlightGear {
 public:
  /// `camera_above_floor_m` makes it a ground robot's. Throws InputError.
  FlightGear(const FlyOptions& options, bool has_lamp, std::optional<double> camera_above_floor_m = {},
             feed::RangeFeedOptions::Want want = feed::RangeFeedOptions::Want::any);

  [[nodiscard]] Team& team() { return *team_; }

  /// Starts the links' logs, and gives `options` its radios and sensors.
  void fit(FlightOptions& options, const Path& log_stem);

  /// Ends the logs, and adds what went wrong with them.
  void finish(std::vector<std::string>& warnings);

 private:
  std::array<std::unique_ptr<RangeSensor>, 2> sensors_;
  std::unique_ptr<Team> team_;
  link::LinkedTeam* linked_ = nullptr;
};

}  // namespace vestige::pipeline
