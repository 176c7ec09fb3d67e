#include "host/io/cloud/cloud_writer.h"

#include <bit>

#include "host/io/cloud/e57.h"
#include "host/io/cloud/las.h"
#include "host/io/cloud/pcd.h"
#include "host/io/cloud/ply.h"
#include "host/io/cloud/xyz.h"
#include "kernels/runtime/parallel.h"

namespace vestige::io {
namespace {

class RecordWriter final : public CloudWriter {
 public:
  RecordWriter(const Path& file, std::string_view header, RecordEncoder encode,
               std::function<std::string(const Bounds&)> last_header)
      : out_(file), encode_(std::move(encode)), last_header_(std::move(last_header)) {
    out_.write(header);
  }

  void add(const Cloud& scan, const Pose& file_from_scan, const std::string& /*name*/) override {
    constexpr std::size_t kPointsPerTask = 16384;
    constexpr std::size_t kTasks = 32;
    std::vector<std::pair<std::string, Bounds>> parts(kTasks);
    for (std::size_t first = 0; first < scan.points_m.size(); first += kTasks * kPointsPerTask) {
      const std::size_t count = std::min(kTasks * kPointsPerTask, scan.points_m.size() - first);
      kernels::parallel_chunks(count, kPointsPerTask, [&](std::size_t begin, std::size_t end) {
        auto [bytes, bounds_m] = std::move(parts[begin / kPointsPerTask]);
        for (std::size_t i = first + begin; i < first + end; ++i) {
          const PointRecord point{file_from_scan * scan.points_m[i], scan.intensity.empty() ? 0 : scan.intensity[i],
                                  scan.colors.empty() ? geometry::kNoColor : scan.colors[i]};
          bounds_m.extend(point.position_m);
          encode_(point, bytes);
        }
        parts[begin / kPointsPerTask] = {std::move(bytes), bounds_m};
      });
      for (auto& [bytes, bounds_m] : parts) {
        out_.write(bytes);
        bytes.clear();
        bounds_m_.extend(bounds_m);
      }
    }
  }

  void close() override {
    if (last_header_) {
      out_.seek(0);
      out_.write(last_header_(bounds_m_));
    }
    out_.close();
  }

 private:
  OutputFile out_;
  RecordEncoder encode_;
  std::function<std::string(const Bounds&)> last_header_;
  Bounds bounds_m_;
};

}  // namespace

CloudLayout CloudLayout::of(const Cloud& cloud) {
  CloudLayout layout{
      .points = cloud.points_m.size(), .has_intensity = !cloud.intensity.empty(), .has_colors = !cloud.colors.empty()};
  constexpr std::uint64_t kBitsBeyondFloat = (std::uint64_t{1} << 29) - 1;
  for (const Vector3& point_m : cloud.points_m) {
    layout.bounds_m.extend(point_m);
    for (const double value : point_m) {
      if ((std::bit_cast<std::uint64_t>(value) & kBitsBeyondFloat) != 0) layout.allows_floats = false;
    }
  }
  for (const float value : cloud.intensity) {
    layout.has_whole_intensity = layout.has_whole_intensity && std::isfinite(value) && value == std::floor(value);
    if (!std::isfinite(value)) continue;
    layout.lowest_intensity = std::min(layout.lowest_intensity, value);
    layout.highest_intensity = std::max(layout.highest_intensity, value);
  }
  return layout;
}

void CloudLayout::include(const CloudLayout& part, const Pose& pose) {
  if (part.points == 0) return;
  if (points == 0) coordinate_system = part.coordinate_system;
  if (coordinate_system != part.coordinate_system) coordinate_system = {};
  points += part.points;
  bounds_m.extend(part.bounds_m.transformed(pose));
  allows_floats = allows_floats && part.allows_floats && pose.matrix().isIdentity(0);
  has_intensity = has_intensity || part.has_intensity;
  has_whole_intensity = has_whole_intensity && part.has_whole_intensity;
  lowest_intensity = std::min(lowest_intensity, part.lowest_intensity);
  highest_intensity = std::max(highest_intensity, part.highest_intensity);
  has_colors = has_colors || part.has_colors;
}

bool CloudLayout::fits_floats() const {
  constexpr double kFarthestM = 2048;  // Floats below this round by 0.06 mm at most.
  return allows_floats || Bounds(Vector3::Constant(-kFarthestM), Vector3::Constant(kFarthestM)).contains(bounds_m);
}

std::unique_ptr<CloudWriter> cloud_writer(const Path& file, const CloudLayout& layout) {
  const std::string extension = extension_of(file);
  if (extension == ".e57") return e57_writer(file, layout.coordinate_system);
  if (extension == ".las") return las_writer(file, layout);
  if (extension == ".ply") return ply_writer(file, layout);
  if (extension == ".pcd") return pcd_writer(file, layout);
  return xyz_writer(file, layout, extension == ".csv");
}

void write_cloud(const Path& file, const Cloud& cloud, const CoordinateSystem& coordinate_system) {
  CloudLayout layout = CloudLayout::of(cloud);
  layout.coordinate_system = coordinate_system;
  const auto writer = cloud_writer(file, layout);
  writer->add(cloud, Pose::Identity(), file.stem().string());
  writer->close();
}

std::unique_ptr<CloudWriter> record_writer(const Path& file, std::string_view header, RecordEncoder encode,
                                           std::function<std::string(const Bounds&)> last_header) {
  return std::make_unique<RecordWriter>(file, header, std::move(encode), std::move(last_header));
}

void put_position(std::string& bytes, const Vector3& position_m, bool as_floats) {
  if (as_floats) {
    put(bytes, Eigen::Vector3f(position_m.cast<float>()));
  } else {
    put(bytes, position_m);
  }
}

}  // namespace vestige::io
