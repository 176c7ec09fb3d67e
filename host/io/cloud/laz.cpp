#include "host/io/cloud/laz.h"

#include <fmt/core.h>

#include <algorithm>
#include <arithmeticdecoder.hpp>
#include <arithmeticencoder.hpp>
#include <bytestreamin_array.hpp>
#include <bytestreamout_array.hpp>
#include <integercompressor.hpp>
#include <lasreaditemraw.hpp>
#include <lasreadpoint.hpp>
#include <laswritepoint.hpp>

#include "host/io/cloud/point_fields.h"

namespace vestige::io {
namespace {

constexpr std::size_t kTableOffsetBytes = 8;  // Before the first chunk.
constexpr std::size_t kItemsAt = 34;          // In LASzip's record.
constexpr std::size_t kExtendedCoreBytes = 30;

const U8* as_u8(const char* bytes) { return reinterpret_cast<const U8*>(bytes); }

std::string bytes_in(const ByteStreamOutArray& stream) {
  return {reinterpret_cast<const char*>(stream.getData()), static_cast<std::size_t>(stream.getSize())};
}

/// LASzip reads on without its table of chunks where it cannot seek.
class ChunkStream final : public ByteStreamInArrayLE {
 public:
  explicit ChunkStream(std::string_view bytes) : ByteStreamInArrayLE(as_u8(bytes.data()), std::ssize(bytes)) {}
  [[nodiscard]] BOOL isSeekable() const override { return FALSE; }
};

void set_up(LASzip& zip, std::size_t point_format, std::size_t record_bytes) {
  const bool is_extended = point_format >= kFirstExtendedFormat;
  // Version 3 is what every reader of the extended formats has.
  if (!zip.setup(static_cast<U8>(point_format), static_cast<U16>(record_bytes), LASZIP_COMPRESSOR_LAYERED_CHUNKED) ||
      !zip.request_version(is_extended ? 3 : 2))
    throw Error(fmt::format("LASzip does not take point format {}", point_format));
}

bool has_version(const LASitem& item, std::uint16_t version) {
  if (item.type < LASitem::POINT14) return version == 1 || version == 2;
  return version == 3 || version == 4 || (version == 2 && item.type != LASitem::WAVEPACKET14);
}

/// One point as LASzip's coders take it. Each item is as in the file, but for the core of the extended formats.
class CodedPoint {
 public:
  explicit CodedPoint(const LASzip& zip) : is_extended_(zip.items[0].type == LASitem::POINT14) {
    constexpr std::size_t kCoreBytes = 128;  // The coders copy a longer struct than the one that they declare.
    std::size_t bytes = 0;
    for (const LASitem& item : std::span(zip.items, zip.num_items)) bytes += item.size;
    memory_.resize((kCoreBytes + bytes) / sizeof(double) + 2);
    rest_ = reinterpret_cast<U8*>(memory_.data()) + kCoreBytes;
    core_bytes_ = is_extended_ ? kExtendedCoreBytes : 0;
    rest_bytes_ = bytes - core_bytes_;
    U8* next = rest_;
    for (const LASitem& item : std::span(zip.items, zip.num_items))
      items.push_back(item.type == LASitem::POINT14 ? core() : std::exchange(next, next + item.size));
  }

  void load(const char* record) {
    std::memcpy(rest_, record + core_bytes_, rest_bytes_);
    if (!is_extended_) return;
    ByteStreamInArrayLE stream(as_u8(record), kExtendedCoreBytes);
    LASreadItemRaw_POINT14_LE converter;
    converter.init(&stream);
    U32 context = 0;
    converter.read(core(), context);
    reinterpret_cast<LAStempReadPoint10*>(core())->extended_point_type = 1;
  }

  void store(char* record) {
    std::memcpy(record + core_bytes_, rest_, rest_bytes_);
    if (!is_extended_) return;
    const auto& point = *reinterpret_cast<const LAStempReadPoint10*>(core());
    std::memcpy(record, &point, 14);  // Position and intensity.
    record[14] = static_cast<char>(point.extended_return_number | point.extended_number_of_returns << 4);
    record[15] = static_cast<char>(point.extended_classification_flags | point.extended_scanner_channel << 4 |
                                   point.scan_direction_flag << 6 | point.edge_of_flight_line << 7);
    record[16] = static_cast<char>(point.extended_classification);
    record[17] = static_cast<char>(point.user_data);
    std::memcpy(record + 18, &point.extended_scan_angle, 2);
    std::memcpy(record + 20, &point.point_source_ID, 2);
    std::memcpy(record + 22, &point.gps_time, 8);
  }

  std::vector<U8*> items;

 private:
  U8* core() { return reinterpret_cast<U8*>(memory_.data()); }

  bool is_extended_;
  std::vector<double> memory_;
  U8* rest_;
  std::size_t core_bytes_, rest_bytes_;
};

}  // namespace

LazReader::LazReader(Path file, std::string_view bytes, const LasHeader& header)
    : file_(std::move(file)), bytes_(bytes), header_(header) {
  constexpr std::size_t kMostPointsPerByte = 2000;  // The coder's surest symbols take more room than that.
  constexpr std::size_t kMostExtraBytes = 1024;     // Each takes kilobytes of models, in every thread.
  const std::string_view record = header.record(kLaszipRecord);
  LASzip zip;
  set_up(zip, header.point_format, header.record_bytes);
  bool is_known = record.size() >= kItemsAt + std::size_t{6} * zip.num_items &&
                  value_at<U16>(record, 2) == LASZIP_CODER_ARITHMETIC &&
                  value_at<U16>(record, kItemsAt - 2) == zip.num_items;
  for (std::size_t i = 0; is_known && i < zip.num_items; ++i) {
    const auto [type, size, version] = value_at<std::array<U16, 3>>(record, kItemsAt + 6 * i);
    is_known = type == zip.items[i].type && size == zip.items[i].size && has_version(zip.items[i], version);
    // The old wave packets have only one coder, which lazrs calls version 2.
    versions_.push_back(type == LASitem::WAVEPACKET13 ? 1 : version);
  }
  if (is_known) std::tie(compressor_, chunk_points_) = std::pair(value_at<U16>(record, 0), value_at<U32>(record, 12));
  const bool is_pointwise =
      compressor_ == LASZIP_COMPRESSOR_POINTWISE && zip.compressor != LASZIP_COMPRESSOR_LAYERED_CHUNKED;
  if (!is_known || !(is_pointwise || (compressor_ == zip.compressor && chunk_points_ > 0)))
    fail(file_, "is marked as LAZ, but its LASzip record is missing, damaged or of an unknown kind; export it again");
  if (header.record_bytes > kLasPointFormats.at(header.point_format).bytes + kMostExtraBytes)
    fail(file_, fmt::format("has over {} extra bytes for each point, which LAZ is not read with; export it as LAS",
                            kMostExtraBytes));
  const std::size_t rest = bytes.size() - header.first_point;
  if (rest < kTableOffsetBytes || header.points / kMostPointsPerByte > rest) fail_as_damaged();
  has_table_ = !is_pointwise && read_chunk_table();
  if (has_table_) return;
  // A writer that was stopped leaves no table.
  chunks_.clear();
  const std::size_t skipped = is_pointwise ? 0 : kTableOffsetBytes;
  if (compressor_ == LASZIP_COMPRESSOR_LAYERED_CHUNKED) {
    walk_layered_chunks();
  } else if (is_pointwise || chunk_points_ != U32_MAX) {
    chunks_.push_back({header.first_point + skipped, rest - skipped, header.points});
  } else {
    fail_as_damaged();
  }
}

void LazReader::fail_as_damaged() const {
  fail(file_, fmt::format("is cut off or damaged: its header promises {} points, and its compressed data do not hold "
                          "them; copy or export it again",
                          header_.points));
}

bool LazReader::read_chunk_table() {
  auto table = value_at<std::uint64_t>(bytes_, header_.first_point);
  // A writer that cannot seek puts the offset last.
  if (table == UINT64_MAX) table = value_at<std::uint64_t>(bytes_, bytes_.size() - kTableOffsetBytes);
  std::size_t offset = header_.first_point + kTableOffsetBytes;
  if (table < offset || table > bytes_.size() - 8 || value_at<U32>(bytes_, table) != 0) return false;
  const std::size_t count = value_at<U32>(bytes_, table + 4);
  if (count > table - offset) return false;
  ChunkStream stream(bytes_.substr(table + 8));
  ArithmeticDecoder decoder;
  IntegerCompressor numbers(&decoder, 32, 2);
  std::size_t left = header_.points;
  try {
    decoder.init(&stream);
    numbers.initDecompressor();
    // Each number is coded against the last one of its kind.
    for (I32 points = 0, bytes = 0, i = 0; std::cmp_less(i, count) && left > 0; ++i) {
      points = chunk_points_ == U32_MAX ? numbers.decompress(points, 0)
                                        : static_cast<I32>(std::min<std::size_t>(chunk_points_, left));
      bytes = numbers.decompress(bytes, 1);
      const LazChunk chunk{offset, static_cast<U32>(bytes), static_cast<U32>(points)};
      if (chunk.bytes > table - offset || chunk.points > left) return false;
      if (chunk.points > 0) chunks_.push_back(chunk);
      offset += chunk.bytes;
      left -= chunk.points;
    }
  } catch (int /*end of the data*/) {
    return false;
  }
  return left == 0;
}

/// Such a chunk starts with its first point, its count of points, and the size of each layer.
std::size_t LazReader::layered_bytes_at(std::size_t offset) const {
  const LasPointFormat& format = kLasPointFormats.at(header_.point_format);
  const std::size_t layers =
      9 + (header_.record_bytes - format.bytes) +
      std::ranges::count_if(std::array{format.color, format.infrared, format.wave_packet}, std::identity());
  const std::size_t sizes = offset + header_.record_bytes + 4;
  std::size_t end = sizes + 4 * layers;
  if (end > bytes_.size() || value_at<U32>(bytes_, sizes) == 0) fail_as_damaged();  // Every point has x and y.
  for (std::size_t layer = 0; layer < layers; ++layer) end += value_at<U32>(bytes_, sizes + 4 * layer);
  if (end > bytes_.size() || end - offset > INT32_MAX) fail_as_damaged();
  return end - offset;
}

void LazReader::walk_layered_chunks() {
  for (std::size_t offset = header_.first_point + kTableOffsetBytes, left = header_.points; left > 0;) {
    const std::size_t bytes = layered_bytes_at(offset);
    const std::size_t points = value_at<U32>(bytes_, offset + header_.record_bytes);
    if (points == 0 || points > left) fail_as_damaged();
    chunks_.push_back({std::exchange(offset, offset + bytes), bytes, points});
    left -= points;
  }
}

void LazReader::decode(const LazChunk& chunk, std::string& records) const {
  const bool is_layered = compressor_ == LASZIP_COMPRESSOR_LAYERED_CHUNKED;
  // LASzip trusts the layers' sizes.
  if (is_layered && (layered_bytes_at(chunk.offset) != chunk.bytes ||
                     value_at<U32>(bytes_, chunk.offset + header_.record_bytes) != chunk.points))
    fail_as_damaged();
  LASzip zip;
  set_up(zip, header_.point_format, header_.record_bytes);
  zip.compressor = compressor_;
  zip.chunk_size = has_table_ || is_layered ? static_cast<U32>(chunk.points) : chunk_points_;
  for (std::size_t i = 0; i < versions_.size(); ++i) zip.items[i].version = versions_[i];
  // It takes each run of chunks to start with the table's offset.
  const std::size_t lead = compressor_ == LASZIP_COMPRESSOR_POINTWISE ? 0 : kTableOffsetBytes;
  ChunkStream stream(bytes_.substr(chunk.offset - lead, chunk.bytes + lead));
  LASreadPoint reader;
  if (!reader.setup(zip.num_items, zip.items, &zip) || !reader.init(&stream)) fail_as_damaged();
  CodedPoint point(zip);
  for (std::size_t done = 0; done < chunk.points;) {
    const std::size_t end = std::min(done + kLazChunkPoints, chunk.points);
    if (records.size() < end * header_.record_bytes) records.resize(end * header_.record_bytes);
    for (; done < end; ++done) {
      if (!reader.read(point.items.data())) fail_as_damaged();
      point.store(&records[done * header_.record_bytes]);
    }
  }
  records.resize(chunk.points * header_.record_bytes);
  // LAZ has no checksum, but a decoder that has lost its way seldom ends just where the chunk does.
  if (has_table_ && std::cmp_not_equal(stream.tell(), chunk.bytes + lead)) fail_as_damaged();
}

std::string laz_chunk_of(std::string_view records, std::size_t point_format, std::size_t record_bytes) {
  LASzip zip;
  set_up(zip, point_format, record_bytes);
  zip.chunk_size =
      static_cast<U32>(records.size() / record_bytes);  // With chunks of any size, LASzip leaks their table.
  ByteStreamOutArrayLE stream(std::ssize(records) + 4096);
  LASwritePoint writer;
  bool is_good = writer.setup(zip.num_items, zip.items, &zip) && writer.init(&stream);
  CodedPoint point(zip);
  for (std::size_t at = 0; is_good && at < records.size(); at += record_bytes) {
    point.load(&records[at]);
    is_good = writer.write(point.items.data());
  }
  if (!is_good || !writer.done()) throw Error("LASzip cannot compress the points");
  // It has written a file's worth: the table's offset, the chunk, and the table.
  const std::string all = bytes_in(stream);
  return all.substr(kTableOffsetBytes, value_at<std::uint64_t>(all, 0) - kTableOffsetBytes);
}

LasRecord laszip_record(std::size_t point_format, std::size_t record_bytes, bool vary) {
  LASzip zip;
  set_up(zip, point_format, record_bytes);
  zip.chunk_size = vary ? U32_MAX : kLazChunkPoints;
  U8* bytes = nullptr;
  int count = 0;
  if (!zip.pack(bytes, count)) throw Error(zip.get_error());
  return kLaszipRecord.with({reinterpret_cast<const char*>(bytes), static_cast<std::size_t>(count)});
}

std::string laz_chunk_table(const std::vector<LazChunk>& chunks, bool vary) {
  ByteStreamOutArrayLE stream;
  for (const U32 word : {0U, static_cast<U32>(chunks.size())}) stream.put32bitsLE(reinterpret_cast<const U8*>(&word));
  ArithmeticEncoder encoder;
  encoder.init(&stream);
  IntegerCompressor numbers(&encoder, 32, 2);
  numbers.initCompressor();
  LazChunk last;
  for (const LazChunk& chunk : chunks) {
    if (vary) numbers.compress(static_cast<I32>(last.points), static_cast<I32>(chunk.points), 0);
    numbers.compress(static_cast<I32>(last.bytes), static_cast<I32>(chunk.bytes), 1);
    last = chunk;
  }
  encoder.done();
  return bytes_in(stream);
}

}  // namespace vestige::io
