#include "host/io/bag/unpack.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <zstd.h>

#include <functional>
#include <span>

#include "host/base/text.h"

namespace vestige::io {
namespace {

/// Takes what it can from the front of `packed`, and returns how much it has written. Throws InputError.
using Inflate = std::function<std::size_t(std::string_view& packed, std::span<char> room)>;

void expect_sound(bool is_sound) {
  if (!is_sound) throw InputError("its compressed data is damaged");
}

Inflate zstd_inflater() {
  return [state = std::shared_ptr<ZSTD_DCtx>(ZSTD_createDCtx(), ZSTD_freeDCtx)](std::string_view& packed,
                                                                                std::span<char> room) {
    ZSTD_inBuffer in{packed.data(), packed.size(), 0};
    ZSTD_outBuffer out{room.data(), room.size(), 0};
    expect_sound(ZSTD_isError(ZSTD_decompressStream(state.get(), &out, &in)) == 0);
    packed.remove_prefix(in.pos);
    return out.pos;
  };
}

Inflate lz4_inflater() {
  LZ4F_dctx* made = nullptr;
  if (LZ4F_isError(LZ4F_createDecompressionContext(&made, LZ4F_VERSION)) != 0) throw std::bad_alloc();
  return [state = std::shared_ptr<LZ4F_dctx>(made, LZ4F_freeDecompressionContext)](std::string_view& packed,
                                                                                   std::span<char> room) {
    std::size_t taken = packed.size(), written = room.size();
    expect_sound(LZ4F_isError(LZ4F_decompress(state.get(), room.data(), &written, packed.data(), &taken, nullptr)) ==
                 0);
    packed.remove_prefix(taken);
    return written;
  };
}

Inflate bz2_inflater() {
  const std::shared_ptr<bz_stream> state(new bz_stream{}, [](bz_stream* stream) {
    BZ2_bzDecompressEnd(stream);
    delete stream;
  });
  if (BZ2_bzDecompressInit(state.get(), 0, 0) != BZ_OK) throw std::bad_alloc();
  return [state, has_ended = false](std::string_view& packed, std::span<char> room) mutable -> std::size_t {
    if (has_ended) return 0;
    state->next_in = const_cast<char*>(packed.data());
    state->avail_in = static_cast<unsigned>(std::min(packed.size(), kMostUnpackedBytes));
    state->next_out = room.data();
    state->avail_out = static_cast<unsigned>(room.size());
    const int code = BZ2_bzDecompress(state.get());
    has_ended = code == BZ_STREAM_END;
    expect_sound(has_ended || code == BZ_OK);
    packed.remove_prefix(state->next_in - packed.data());
    return room.size() - state->avail_out;
  };
}

/// `take` gets each piece, and how much is left to unpack.
void inflate_all(std::string_view packed, const Inflate& inflate,
                 const std::function<void(std::string_view, std::size_t)>& take) {
  std::vector<char> room(1 << 17);
  for (std::size_t left = SIZE_MAX, written = 0; written > 0 || packed.size() < left;) {
    left = packed.size();
    written = inflate(packed, room);
    take({room.data(), written}, packed.size());
  }
}

}  // namespace

Compression compression_named(std::string_view name) {
  if (name.empty() || name == "none") return Compression::none;
  if (name == "zstd") return Compression::zstd;
  if (name == "lz4") return Compression::lz4;
  if (name == "bz2") return Compression::bz2;
  throw InputError("is compressed as " + in_quotes(name) + ", and only zstd, lz4 and bz2 are read");
}

std::string unpack(std::string_view packed, Compression compression, std::size_t most_bytes) {
  std::string bytes;
  bytes.reserve(std::min(most_bytes, 4 * packed.size()));
  const Inflate inflate = compression == Compression::zstd
                              ? zstd_inflater()
                              : (compression == Compression::lz4 ? lz4_inflater() : bz2_inflater());
  inflate_all(packed, inflate, [&](std::string_view piece, std::size_t /*left*/) {
    if (bytes.size() + piece.size() > std::min(most_bytes, kMostUnpackedBytes))
      throw InputError("unpacks to more than it says, or to over 1 GiB");
    bytes += piece;
  });
  return bytes;
}

void unpack_zstd_file(const MappedFile& packed, const Path& output) {
  OutputFile file(output);
  try {
    inflate_all(packed.bytes(), zstd_inflater(), [&](std::string_view piece, std::size_t left) {
      file.write(piece);
      packed.release_before(packed.bytes().size() - left);
    });
  } catch (const InputError&) {
    // Its reader finds it cut short, and says so.
  }
  file.close();
}

std::string pack_zstd(std::string_view bytes) {
  std::string packed(ZSTD_compressBound(bytes.size()), '\0');
  const std::size_t size = ZSTD_compress(packed.data(), packed.size(), bytes.data(), bytes.size(), 1);
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();
  packed.resize(size);
  return packed;
}

}  // namespace vestige::io
