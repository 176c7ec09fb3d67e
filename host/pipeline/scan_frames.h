// Brings the scans of a job into one coordinate system and unit.
#pragma once

#include <list>

#include "host/io/cloud/cloud_file.h"

namespace vestige::pipeline {

/// A code, WKT, a PROJ string, or a file that holds one of them. Throws InputError, which names the `option`.
io::Crs system_named(const std::string& typed, std::string_view option);

class ScanFrames {
 public:
  struct Rules {
    std::string crs, source_crs, unit;  ///< As in ScanInput.
    bool keeps_units = false;           ///< For an output that can say that it is in feet or degrees.
    bool allows_mixing = false;         ///< Scans in different systems get a warning, in place of an error.
  };

  struct Outcome {
    std::optional<io::Crs> named;  ///< By its file, or by `source_crs`.
    bool has_system = false;       ///< It is in the job's now.
  };

  /// Throws InputError for a system or a unit that is not known.
  explicit ScanFrames(Rules rules);

  /// Otherwise its points are in the file's frame as they are.
  static bool has_own_frame(const io::ScanEntry& entry) {
    return entry.file_from_scan && !entry.file_from_scan->matrix().isIdentity(0);
  }

  /// The pose of such a scan in the job's system. `label` is for the messages.
  Pose pose_of(const io::ScanEntry& entry, const std::string& label);

  /// Moves the points, which stay in the scan's own frame.
  Outcome convert(const io::ScanEntry& entry, const std::string& label, io::CloudFile& scan);

  /// For a header's system: the length of its unit, if one factor takes its numbers to metres; else NaN.
  static double metres_per_unit(const io::ScanEntry& entry);

  /// Of the scans that have any, once one has been converted. Its text is what an output is to store.
  [[nodiscard]] const std::optional<io::Crs>& system() const { return system_; }
  [[nodiscard]] const io::CoordinateSystem& stored_system() const { return stored_system_; }

  std::vector<std::string> warnings;

 private:
  /// From what some files say to the job's system.
  struct Change {
    io::CoordinateSystem stored;
    std::optional<io::Crs> named;
    Vector3 gain = Vector3::Ones();
    std::optional<io::CrsTransformation> transformation;
    bool starts_in_degrees = false;
    bool has_system = false;
    std::string wkt;  // Of the system that it leads to.

    [[nodiscard]] bool is_none() const { return !transformation && gain.isOnes(0); }
    void apply(std::span<Vector3> points) const;

    /// The nearest rigid one.
    [[nodiscard]] Pose moved(const Pose& pose) const;
  };

  const Change& change_for(const io::ScanEntry& entry, const io::CoordinateSystem& stored, const std::string& label,
                           const Vector3& near);
  std::optional<io::Crs> source_of(const io::ScanEntry& entry, const std::string& label, const Vector3& near,
                                   Change& change);
  void join(const io::Crs& system, const io::CoordinateSystem& stored, const std::string& label);

  Rules rules_;
  std::optional<io::Crs> target_, source_, system_;
  double unit_m_ = 1;
  io::CoordinateSystem stored_system_;
  std::string first_label_;
  std::list<Change> changes_;
};

}  // namespace vestige::pipeline
