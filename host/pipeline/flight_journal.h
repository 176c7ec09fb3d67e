#pragma once

#include <future>

#include "host/base/kept_file.h"
#include "vestige/flight.h"

namespace vestige::pipeline {

/// A flight's folder. It is whole after each photo, so a flight that is cut off in any way can be resumed.
class FlightJournal {
 public:
  /// Reads what earlier flights left. Throws InputError if that is of another plan, or complete.
  FlightJournal(const Path& folder, const FlightPlan& plan, bool is_simulated);

  /// For a flight that chooses its photos as it goes, and so cannot be resumed.
  FlightJournal(const Path& folder, bool is_simulated);

  /// That were taken or skipped.
  [[nodiscard]] int photos_before() const { return photos_before_ + skipped_before_; }

  /// A name in the folder that no earlier flight's logs start with.
  [[nodiscard]] Path log_stem() const;

  /// It is written in the background. Throws what went wrong with an earlier one.
  void add(FlownPhoto photo, Exposure exposure);
  void add(const SkippedPhoto& photo);

  /// Waits for the last photo, and fills in the photos and their counts.
  void collect(FlyReport& report);
  void write(const FlyReport& report) const;

 private:
  void open();
  void in_turn(std::function<void()> work);
  void read_earlier(const Path& file);
  void store(FlownPhoto photo, const Exposure& exposure);
  void fill(FlyReport& report) const;
  void write_unfinished() const;

  Path folder_;
  FlightPlan plan_;
  bool is_simulated_;
  std::string digest_;
  KeptFile file_;
  std::vector<FlownPhoto> photos_;
  std::vector<SkippedPhoto> skipped_;
  int photos_before_ = 0, skipped_before_ = 0;
  std::future<void> writing_;  // Last, so that it is waited for before the rest goes.
};

}  // namespace vestige::pipeline
