#include "host/io/cloud/cloud_writer.h"

#include <fmt/core.h>

#include "host/io/cloud/e57.h"
#include "host/io/cloud/las.h"
#include "host/io/cloud/pcd.h"
#include "host/io/cloud/ply.h"
#include "host/io/cloud/xyz.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

class RecordWriter final : public CloudWriter {
 public:
  RecordWriter(const Path& file, CloudLayout layout, std::string_view header, RecordEncoder encode)
      : out_(file), layout_(std::move(layout)), encode_(std::move(encode)) {
    out_.write(header);
  }

  void add(const CloudFile& scan, const Placement& placement) override {
    encode_records(layout_, scan, placement, encode_, [this](std::string_view records) { out_.write(records); });
  }

  void close() override { out_.close(); }

 private:
  OutputFile out_;
  CloudLayout layout_;
  RecordEncoder encode_;
};

}  // namespace

void encode_records(const CloudLayout& layout, const CloudFile& scan, const Placement& placement,
                    const RecordEncoder& encode, const std::function<void(std::string_view records)>& take) {
  const kernels::Profiled profiled(kernels::Work::files);
  constexpr std::size_t kTasks = 32;
  const std::size_t points_per_task = 16384 / (1 + layout.fields.size() / 16);
  const Cloud& cloud = scan.cloud;
  const FieldColumns fields(layout, scan, placement.file_from_scan.linear(), placement.station);
  std::vector<std::string> parts(kTasks);
  for (std::size_t first = 0; first < cloud.points_m.size(); first += kTasks * points_per_task) {
    const std::size_t count = std::min(kTasks * points_per_task, cloud.points_m.size() - first);
    kernels::parallel_chunks(count, points_per_task, [&](std::size_t begin, std::size_t end) {
      std::string bytes = std::move(parts[begin / points_per_task]);
      for (std::size_t i = first + begin; i < first + end; ++i) {
        encode({placement.file_from_scan * cloud.points_m[i], cloud.intensity.empty() ? 0 : cloud.intensity[i],
                cloud.colors.empty() ? geometry::kNoColor : cloud.colors[i], fields, i},
               bytes);
      }
      parts[begin / points_per_task] = std::move(bytes);
    });
    for (std::string& bytes : parts) {
      take(bytes);
      bytes.clear();
    }
  }
}

std::unique_ptr<CloudWriter> cloud_writer(const Path& file, const CloudLayout& layout) {
  const std::string extension = extension_of(file);
  if (extension == ".e57") return e57_writer(file, layout.coordinate_system);
  if (is_las(file)) return las_writer(file, layout);
  if (extension == ".ply") return ply_writer(file, layout);
  if (extension == ".pcd") return pcd_writer(file, layout);
  return xyz_writer(file, layout, extension == ".csv");
}

std::vector<std::string> left_out_of(const Path& file, const CloudLayout& layout) {
  constexpr double kExactInDoubles = 0x1p53;
  const std::string extension = extension_of(file);
  std::vector<std::string> lost = is_las(file) ? left_out_of_las(file, layout) : std::vector<std::string>();
  for (std::size_t i = 0; i < layout.fields.size(); ++i) {
    const PointField& field = layout.fields[i];
    if (extension.empty() || extension == ".xyz" || extension == ".txt") lost.push_back(field.name);
    if (extension == ".ply" && is_64_bit_integer(field.type) &&
        std::max(-layout.ranges[i].lowest, layout.ranges[i].highest) > kExactInDoubles)
      lost.push_back("the last digits of " + field.name);
  }
  if (extension != ".e57") {
    if (layout.images > 0) lost.push_back(layout.images == 1 ? "an image" : fmt::format("{} images", layout.images));
    if (layout.has_scanner_details) lost.emplace_back("the scanner's details");
    if (!layout.coordinate_system.empty() && !is_las(file)) lost.emplace_back("the coordinate system");
  }
  if (layout.has_viewpoint && !(extension == ".pcd" && layout.viewpoint)) lost.emplace_back("the viewpoint");
  if (!is_las(file) && layout.las && !layout.las->records.empty()) lost.emplace_back("the LAS file's own records");
  return lost;
}

void write_cloud(const Path& file, Cloud cloud) {
  const CloudFile scan{std::move(cloud)};
  const auto writer = cloud_writer(file, CloudLayout::of(scan));
  writer->add(scan, {.name = file.stem()});
  writer->close();
}

std::unique_ptr<CloudWriter> record_writer(const Path& file, const CloudLayout& layout, std::string_view header,
                                           RecordEncoder encode) {
  return std::make_unique<RecordWriter>(file, layout, header, std::move(encode));
}

void put_position(std::string& bytes, const Vector3& position_m, bool as_floats) {
  if (as_floats) {
    put(bytes, Eigen::Vector3f(position_m.cast<float>()));
  } else {
    put(bytes, position_m);
  }
}

}  // namespace vestige::io
