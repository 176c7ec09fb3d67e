#include "host/io/bag/message_types.h"

#include <fmt/core.h>

#include "host/base/text.h"

namespace vestige::io {
namespace {

struct MessageType {
  std::string_view package, name;
  SensorKind kind;
  std::string_view fields;  // With commas between them.
};

using enum SensorKind;
constexpr auto kMessageTypes = std::to_array<MessageType>({
    {"sensor_msgs", "Image", image,
     "Header header,uint32 height,uint32 width,string encoding,uint8 is_bigendian,uint32 step,uint8[] data"},
    {"sensor_msgs", "CompressedImage", image, "Header header,string format,uint8[] data"},
    {"sensor_msgs", "CameraInfo", calibration,
     "Header header,uint32 height,uint32 width,string distortion_model,float64[] d,float64[9] k,float64[9] "
     "r,float64[12] p,uint32 binning_x,uint32 binning_y,RegionOfInterest roi"},
    {"sensor_msgs", "PointCloud2", sweep,
     "Header header,uint32 height,uint32 width,PointField[] fields,bool is_bigendian,uint32 point_step,uint32 "
     "row_step,uint8[] data,bool is_dense"},
    {"sensor_msgs", "LaserScan", range_scan,
     "Header header,float32 angle_min,float32 angle_max,float32 angle_increment,float32 time_increment,float32 "
     "scan_time,float32 range_min,float32 range_max,float32[] ranges,float32[] intensities"},
    {"nav_msgs", "Odometry", odometry,
     "Header header,string child_frame_id,PoseWithCovariance pose,TwistWithCovariance twist"},
    {"geometry_msgs", "PoseStamped", odometry, "Header header,Pose pose"},
    {"geometry_msgs", "PoseWithCovarianceStamped", odometry, "Header header,PoseWithCovariance pose"},
    {"geometry_msgs", "TransformStamped", odometry, "Header header,string child_frame_id,Transform transform"},
    {"tf2_msgs", "TFMessage", transforms, "TransformStamped[] transforms"},
    {"tf", "tfMessage", transforms, "TransformStamped[] transforms"},
    {"nav_msgs", "Path", unknown, "Header header,PoseStamped[] poses"},
    {"std_msgs", "Header", unknown, "Time stamp,string frame_id"},
    {"builtin_interfaces", "Time", unknown, "int32 sec,uint32 nanosec"},
    {"sensor_msgs", "RegionOfInterest", unknown,
     "uint32 x_offset,uint32 y_offset,uint32 height,uint32 width,bool do_rectify"},
    {"sensor_msgs", "PointField", unknown,
     "uint8 INT8=1,uint8 UINT8=2,uint8 INT16=3,uint8 UINT16=4,uint8 INT32=5,uint8 UINT32=6,uint8 FLOAT32=7,uint8 "
     "FLOAT64=8,string name,uint32 offset,uint8 datatype,uint32 count"},
    {"geometry_msgs", "PoseWithCovariance", unknown, "Pose pose,float64[36] covariance"},
    {"geometry_msgs", "TwistWithCovariance", unknown, "Twist twist,float64[36] covariance"},
    {"geometry_msgs", "Pose", unknown, "Point position,Quaternion orientation"},
    {"geometry_msgs", "Transform", unknown, "Vector3 translation,Quaternion rotation"},
    {"geometry_msgs", "Twist", unknown, "Vector3 linear,Vector3 angular"},
    {"geometry_msgs", "Point", unknown, "float64 x,float64 y,float64 z"},
    {"geometry_msgs", "Vector3", unknown, "float64 x,float64 y,float64 z"},
    {"geometry_msgs", "Quaternion", unknown, "float64 x,float64 y,float64 z,float64 w"},
});

const MessageType* type_named(std::string_view name) {
  const auto* found = std::ranges::find(kMessageTypes, name, &MessageType::name);
  return found == kMessageTypes.end() ? nullptr : found;
}

const MessageType* find_type(std::string_view type) {
  const MessageType* found = type_named(type.substr(type.rfind('/') + 1));
  return found != nullptr && type.substr(0, type.find('/')) == found->package ? found : nullptr;
}

}  // namespace

std::string_view short_type(std::string_view type) {
  const MessageType* found = find_type(type);
  return found != nullptr ? found->name : "";
}

std::string full_type(std::string_view short_name) {
  return fmt::format("{}/msg/{}", type_named(short_name)->package, short_name);
}

SensorKind kind_of_type(std::string_view type) {
  const MessageType* found = find_type(type);
  return found != nullptr ? found->kind : unknown;
}

std::string definition_of(std::string_view type) {
  std::string text;
  std::vector<const MessageType*> needed = {find_type(type)};
  for (std::size_t i = 0; i < needed.size(); ++i) {
    if (i > 0) text += fmt::format("{:=<80}\nMSG: {}/{}\n", "", needed[i]->package, needed[i]->name);
    for (const std::string_view field : split(needed[i]->fields, ",")) {
      const MessageType* inner = type_named(field.substr(0, field.find_first_of("[ ")));
      if (inner != nullptr && std::ranges::count(needed, inner) == 0) needed.push_back(inner);
      text += inner != nullptr ? fmt::format("{}/{}\n", inner->package, field) : fmt::format("{}\n", field);
    }
  }
  return text;
}

std::int64_t nanoseconds_of(double time_s) {
  const double whole_s = std::clamp(std::floor(time_s), -4e9, 4e9);
  return static_cast<std::int64_t>(whole_s) * 1'000'000'000 +
         std::llround(std::clamp(time_s - whole_s, 0.0, 1.0) * 1e9);
}

}  // namespace vestige::io
