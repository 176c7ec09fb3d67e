// LAZ's compressed chunks, through LASzip. Each chunk stands alone, so threads can share them out.
#pragma once

#include "host/io/cloud/las_format.h"

namespace vestige::io {

constexpr std::size_t kLazChunkPoints = 50'000;

struct LazChunk {
  std::size_t offset = 0, bytes = 0, points = 0;
};

class LazReader {
 public:
  /// Throws InputError for a compression that LASzip does not have, and for a file that is cut off.
  LazReader(Path file, std::string_view bytes, const LasHeader& header);

  /// Without empty ones.
  [[nodiscard]] const std::vector<LazChunk>& chunks() const { return chunks_; }

  /// Into plain records. Throws InputError if the chunk is damaged.
  void decode(const LazChunk& chunk, std::string& records) const;

 private:
  [[noreturn]] void fail_as_damaged() const;
  bool read_chunk_table();
  void walk_layered_chunks();
  [[nodiscard]] std::size_t layered_bytes_at(std::size_t offset) const;

  Path file_;
  std::string_view bytes_;
  const LasHeader& header_;
  std::uint16_t compressor_ = 0;
  std::uint32_t chunk_points_ = 0;
  std::vector<std::uint16_t> versions_;  // Of each item of a record.
  bool has_table_ = false;
  std::vector<LazChunk> chunks_;
};

std::string laz_chunk_of(std::string_view records, std::size_t point_format, std::size_t record_bytes);

/// Where chunks `vary`, each may have any number of points; otherwise all but the last have kLazChunkPoints.
LasRecord laszip_record(std::size_t point_format, std::size_t record_bytes, bool vary);
std::string laz_chunk_table(const std::vector<LazChunk>& chunks, bool vary);

}  // namespace vestige::io
