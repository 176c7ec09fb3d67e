#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "vestige/error.h"

namespace vestige {

using Path = std::filesystem::path;

/// In the fuzzers' build, checksums are all 0, so that damage gets past them, and files are read into the heap, where
/// ASan sees their ends.
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
constexpr bool kIsFuzzed = true;
#else
constexpr bool kIsFuzzed = false;
#endif

/// Throws InputError: "FILE: problem", or "FILE:LINE: problem".
[[noreturn]] void fail(const Path& file, const std::string& problem);
[[noreturn]] void fail(const Path& file, std::size_t line, const std::string& problem);

/// Throws OutputError. `cause` is an errno.
[[noreturn]] void fail_to_write(const Path& file, int cause);

/// How the names of the folders start that hold outputs until they are whole.
constexpr std::string_view kStagingMark = ".partial-";

/// A whole file in memory. It holds no descriptor, so any number can be open at once.
class MappedFile {
 public:
  explicit MappedFile(const Path& file);

  /// Bytes that came from no file of their own.
  static MappedFile holding(std::string bytes);

  /// `within` is a part of `bytes()`.
  [[nodiscard]] MappedFile part(std::string_view within) const;

  [[nodiscard]] std::string_view bytes() const { return {static_cast<const char*>(mapping_.get()), size_}; }

  /// Lets the system drop the pages before `offset` from this process's memory. They stay readable.
  void release_before(std::size_t offset) const;

 private:
  MappedFile() = default;

  std::shared_ptr<void> mapping_;
  std::size_t size_ = 0;
  bool is_whole_mapping_ = false;
};

/// Throws OutputError when a write or `close` fails.
class OutputFile {
 public:
  explicit OutputFile(Path file);

  void write(const void* data, std::size_t bytes);
  void write(std::string_view text) { write(text.data(), text.size()); }
  void seek(std::size_t offset);
  void flush();
  void close();

 private:
  Path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream_;
};

void write_file(const Path& file, std::string_view bytes);

/// All are false for what cannot be looked at. Readers ask with these, so that a batch learns what a job did not find.
bool is_file(const Path& path);
bool is_folder(const Path& path);
bool is_there(const Path& path);  ///< True for a link that leads nowhere, too.

/// Pads each run of digits, so that comparing the keys compares the numbers.
std::string natural_key(const std::string& name);

/// In lower case, with its dot.
std::string extension_of(const Path& file);

/// Hidden files, and what operating systems and network drives leave in folders, such as Thumbs.db.
bool is_clutter(const Path& path);

/// The files of `folder` with one of `extensions`, in natural order (2 before 10), without clutter.
std::vector<Path> list_files(const Path& folder, const std::vector<std::string_view>& extensions);

/// Input that is well formed but unusable gets its file's name too, if it has one.
template <class Build>
auto blaming(const Path& file, Build build) {
  try {
    return build();
  } catch (const InputError& error) {
    if (file.empty()) throw;
    fail(file, error.what());
  }
}

}  // namespace vestige
