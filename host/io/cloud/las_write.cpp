#include "host/base/text.h"
#include "host/io/cloud/copc_octree.h"
#include "host/io/cloud/las.h"
#include "host/io/cloud/las_encoding.h"
#include "host/io/cloud/point_fields.h"
#include "kernels/runtime/parallel.h"

namespace vestige::io {
namespace {

bool is_copc(const Path& file) { return lower_case(file.filename().string()).ends_with(".copc.laz"); }

/// The extended formats take only WKT. The others keep the GeoTIFF keys that the scans had.
void add_coordinate_system(const CoordinateSystem& system, LasHeader& header) {
  const bool is_extended = header.point_format >= kFirstExtendedFormat;
  const bool keeps_keys =
      !system.geotiff_records.empty() && (system.wkt.empty() || (system.prefers_keys && !is_extended));
  for (const auto& [number, body] : system.geotiff_records) {
    if (keeps_keys) header.records.push_back({std::string(kWktRecord.user), number, "", body});
  }
  if (!keeps_keys && !system.wkt.empty()) header.records.push_back(kWktRecord.with(system.wkt + '\0'));
  if (!keeps_keys && (is_extended || !system.wkt.empty())) header.global_encoding |= kHasWkt;
}

class LasWriter final : public CloudWriter {
 public:
  LasWriter(const Path& file, const CloudLayout& layout)
      : layout_(layout),
        encoding_(layout, is_copc(file)),
        header_{.point_format = encoding_.point_format,
                .record_bytes = encoding_.record_bytes,
                .points = layout.points,
                .is_compressed = extension_of(file) == ".laz",
                .grid = encoding_.grid},
        out_(file) {
    constexpr std::uint16_t kKindsOfTimeAndReturns = 1 | 8;
    if (is_copc(file)) {
      octree_.emplace(file.parent_path() / ".", header_.record_bytes, header_.grid);
      header_.records.push_back(kCopcInfoRecord.with(octree_->info(0)));  // It must be the first.
    }
    if (layout.las) header_.global_encoding = layout.las->global_encoding & kKindsOfTimeAndReturns;
    add_coordinate_system(layout.coordinate_system, header_);
    if (std::string body = encoding_.descriptors(); !body.empty())
      header_.records.push_back(kExtraFieldsRecord.with(std::move(body)));
    if (layout.las) {
      header_.origin = layout.las->origin;
      std::ranges::copy(layout.las->records, std::back_inserter(header_.records));
    }
    if (header_.is_compressed)
      header_.records.push_back(laszip_record(header_.point_format, header_.record_bytes, octree_.has_value()));
    const auto is_long = [](const LasRecord& record) { return record.body.size() > UINT16_MAX; };
    std::ranges::copy_if(header_.records, std::back_inserter(extended_), is_long);
    std::erase_if(header_.records, is_long);
    write(start_bytes(0));
  }

  void add(const CloudFile& scan, const Placement& placement) override {
    encode_records(
        layout_, scan, placement,
        [this](const PointRecord& point, std::string& bytes) { encoding_.encode(point, bytes); },
        [this](std::string_view records) { take(records); });
  }

  void close() override {
    for (const Eigen::Vector3i& corner : {steps_.min(), steps_.max()})
      header_.bounds.extend(corner.cast<double>().cwiseProduct(header_.grid.scale) + header_.grid.offset);
    if (octree_) octree_->build(header_.bounds, [this](std::string records) { queue(std::move(records)); });
    if (!filling_.empty()) queue(std::move(filling_));
    compress_queue();
    const std::size_t table_offset = written_;
    if (header_.is_compressed) write(laz_chunk_table(chunks_, octree_.has_value()));
    header_.first_extended_record = written_;
    if (octree_) {
      extended_.insert(extended_.begin(), kCopcHierarchyRecord.with(octree_->hierarchy(chunks_)));
      header_.records[0].body = octree_->info(written_ + extended_record_bytes({}).size());
    }
    for (const LasRecord& record : extended_) write(extended_record_bytes(record));
    header_.extended_records = extended_.size();
    out_.seek(0);
    out_.write(start_bytes(table_offset));
    out_.close();
  }

 private:
  /// All before the first point.
  [[nodiscard]] std::string start_bytes(std::uint64_t table_offset) const {
    std::string bytes = las_header_bytes(header_);
    if (header_.is_compressed) put(bytes, table_offset);
    return bytes;
  }

  void write(std::string_view bytes) {
    out_.write(bytes);
    written_ += bytes.size();
  }

  void take(std::string_view records) {
    const int return_mask = header_.point_format < kFirstExtendedFormat ? 7 : 15;
    for (std::size_t at = 0; at < records.size(); at += header_.record_bytes) {
      steps_.extend(Eigen::Vector3i(value_at<std::array<int, 3>>(records, at).data()));
      if (const int number = records[at + 14] & return_mask; number > 0) ++header_.points_by_return[number - 1];
    }
    if (octree_) return octree_->add(records);
    if (!header_.is_compressed) return write(records);
    const std::size_t chunk_bytes = kLazChunkPoints * header_.record_bytes;
    while (!records.empty()) {
      const std::string_view part = records.substr(0, chunk_bytes - filling_.size());
      filling_ += part;
      records.remove_prefix(part.size());
      if (filling_.size() == chunk_bytes) queue(std::exchange(filling_, {}));
    }
  }

  void queue(std::string chunk) {
    queued_bytes_ += chunk.size();
    queued_.push_back(std::move(chunk));
    if (queued_bytes_ > std::min<std::size_t>(kernels::thread_count(), 16) << 24) compress_queue();
  }

  void compress_queue() {
    std::vector<std::string> packed(queued_.size());
    kernels::parallel_each(packed.size(), [&](std::size_t i) {
      packed[i] = laz_chunk_of(queued_[i], header_.point_format, header_.record_bytes);
    });
    for (std::size_t i = 0; i < packed.size(); ++i) {
      chunks_.push_back({written_, packed[i].size(), queued_[i].size() / header_.record_bytes});
      write(packed[i]);
    }
    queued_.clear();
    queued_bytes_ = 0;
  }

  CloudLayout layout_;
  LasEncoding encoding_;
  LasHeader header_;
  OutputFile out_;
  std::size_t written_ = 0;
  std::vector<LasRecord> extended_;
  Eigen::AlignedBox3i steps_;
  std::optional<CopcOctree> octree_;
  std::string filling_;
  std::vector<std::string> queued_;
  std::size_t queued_bytes_ = 0;
  std::vector<LazChunk> chunks_;
};

}  // namespace

std::unique_ptr<CloudWriter> las_writer(const Path& file, const CloudLayout& layout) {
  return std::make_unique<LasWriter>(file, layout);
}

std::vector<std::string> left_out_of_las(const Path& file, const CloudLayout& layout) {
  return LasEncoding(layout, is_copc(file)).left_out;
}

}  // namespace vestige::io
