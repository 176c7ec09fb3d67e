// Between ROS's standard messages and ours.
#pragma once

#include "host/base/file.h"
#include "host/io/bag/bag_file.h"
#include "host/io/bag/wire.h"

namespace vestige::io {

/// Reads its header now, and the rest when asked. Of a type that is not read, it gives only a bare Header's. Throws
/// InputError.
SensorMessage decode_message(const BagChannel& channel, std::shared_ptr<const std::string> bytes, double received_s);

/// As a receiver or a replay would get it: with its `type` and `cdr`, and read from those.
SensorMessage on_the_wire(const SensorMessage& message);

/// That of ROS 2 in which a kind is written.
std::string type_for(SensorKind kind);

std::string encode_message(double time_s, const std::string& frame, const SensorData& data);

// What follows the header of each. They throw InputError.
SensorImage read_raw_image(WireReader& wire);
SensorImage read_compressed_image(WireReader& wire);
Sweep read_point_cloud(WireReader& wire, double stamp_s);
void write_raw_image(WireWriter& wire, const SensorImage& image);
void write_point_cloud(WireWriter& wire, const Sweep& sweep);

/// A JPEG, PNG or TIFF. One of 16 bits that has no colour is grey.
SensorImage decode_sensor_image(const Path& name, const MappedFile& contents);

}  // namespace vestige::io
