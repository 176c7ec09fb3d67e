#include "host/io/bag/bag_file.h"

#include <isa-l/crc.h>

#include <algorithm>

namespace vestige::io {

std::uint32_t crc32_of(std::string_view bytes) {
  return crc32_gzip_refl(0, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

/// After a power failure a file may end in zeros where its last data should be. A whole one ends in a few at most.
ChunkedFile::ChunkedFile(MappedFile contents) : contents_(std::move(contents)), size_(contents_.bytes().size()) {
  constexpr std::size_t kMostZeros = 8;
  if (const std::size_t end = bytes().find_last_not_of('\0') + 1; size_ - end > kMostZeros) size_ = end;
}

void ChunkedFile::read(const BagChunk& chunk, const IsWanted& is_wanted, const Visit& visit) {
  release();
  std::string_view records = bytes().substr(chunk.offset, chunk.size);
  std::string unpacked;
  if (chunk.compression != Compression::none)
    records = unpacked = unpack(records, chunk.compression, chunk.unpacked_bytes);
  if (chunk.checksum != 0 && !kIsFuzzed && crc32_of(records) != chunk.checksum)
    throw InputError("its checksum is wrong");
  walk(records, [&](std::uint32_t channel, std::uint64_t time_ns, std::string_view message) {
    if (is_wanted(channel)) visit(channel, time_ns, message);
  });
}

BagChunk ChunkedFile::chunk_of(std::string_view part) const {
  return {static_cast<std::size_t>(part.data() - bytes().data()), part.size()};
}

void ChunkedFile::complete_index() {
  for (BagChunk& chunk : chunks) {
    const bool is_known =
        std::ranges::all_of(chunk.by_channel, [&](const auto& one) { return channels.contains(one.first); });
    if (is_known && !chunk.by_channel.empty() && (is_whole || &chunk != &chunks.back())) continue;
    chunk.by_channel.clear();
    try {
      read(
          chunk, [](std::uint32_t /*channel*/) { return true; },
          [&](std::uint32_t channel, std::uint64_t time_ns, std::string_view /*bytes*/) {
            chunk.by_channel[channel].add(time_ns);
          });
    } catch (const InputError&) {
      is_whole = false;
    }
  }
  release();
}

}  // namespace vestige::io
