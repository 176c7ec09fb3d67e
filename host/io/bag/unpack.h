// The compression of bags' chunks, messages and files.
#pragma once

#include "host/base/file.h"

namespace vestige::io {

enum class Compression { none, zstd, lz4, bz2 };

/// Of a chunk or a message.
constexpr std::size_t kMostUnpackedBytes = std::size_t{1} << 30;

inline bool is_zstd(std::string_view bytes) { return bytes.starts_with("\x28\xb5\x2f\xfd"); }

/// Throws InputError for one that is not known.
Compression compression_named(std::string_view name);

/// As far as `packed` goes, which may be cut short. Throws InputError if it is damaged, or gives over `most_bytes`.
std::string unpack(std::string_view packed, Compression compression, std::size_t most_bytes);

/// Likewise, in little memory. What comes before any damage is kept.
void unpack_zstd_file(const MappedFile& packed, const Path& output);

std::string pack_zstd(std::string_view bytes);

}  // namespace vestige::io
