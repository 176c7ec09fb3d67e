// What the map server and its clients agree on.
#pragma once

#include <string>

#include "host/base/digest.h"
#include "vestige/voxel_map.h"

namespace vestige::share {

enum Status {
  kOk = 200,
  kBadRequest = 400,
  kNoToken = 401,
  kForbidden = 403,
  kNotFound = 404,
  kTooSlow = 408,
  kConflict = 409,
  kCompacted = 410,
  kNoLength = 411,
  kTooLarge = 413,
  kUnsupported = 415,
  kDamagedOnTheWay = 422,
  kLongHeader = 431,
  kServerFault = 500,
  kBusy = 503,
};

constexpr const char* kChecksumHeader = "Vestige-Checksum";
constexpr const char* kMapType = "application/octet-stream";

inline std::string checksum_text(std::string_view body) { return to_hex(digest_of(body)); }

/// A request that the server turns down.
struct Refusal {
  Status status;
  std::string message;
};

/// Empty if it is a valid name of a map or a robot.
std::string fault_of_name(const std::string& name);

/// Throws InputError for one that cannot go in a header.
void check_token(const std::string& token);

/// Stands for a set of measurements, whatever their order.
inline void toggle(MeasurementId& digest, const MeasurementId& id) { digest = {digest[0] ^ id[0], digest[1] ^ id[1]}; }

void ignore_broken_pipes();

}  // namespace vestige::share
