#include "host/base/file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "host/base/file_watcher.h"
#include "host/base/text.h"
#include "kernels/runtime/profile.h"
#include "vestige/error.h"

namespace vestige {
namespace {

bool noted_if_absent(const Path& path, std::filesystem::file_status status, bool answer) {
  if (!std::filesystem::exists(status)) note_input(path);
  return answer;
}

}  // namespace

std::string natural_key(const std::string& typed) {
  constexpr std::size_t kDigits = 20;
  const std::string name = lower_case(typed);
  std::string key;
  for (std::size_t i = 0; i < name.size();) {
    const std::size_t digits = std::min(name.find_first_not_of("0123456789", i), name.size()) - i;
    if (digits > 0) key.append(kDigits - std::min(digits, kDigits), '0');
    key.append(name, i, std::max<std::size_t>(digits, 1));
    i += std::max<std::size_t>(digits, 1);
  }
  return key + '\0' + typed;
}

void fail_to_write(const Path& file, int cause) {
  Path as_asked;
  for (auto part = file.begin(); part != file.end(); ++part) {
    const std::string name = *part;
    if (!name.starts_with(kStagingMark)) {
      as_asked /= name;
    } else if (++part == file.end()) {  // Otherwise that is the staging's own subfolder.
      as_asked /= name.substr(kStagingMark.size());
      break;
    }
  }
  throw OutputError("cannot write " + as_asked.string() + ": " + std::strerror(cause));
}

void fail(const Path& file, const std::string& problem) { throw InputError(file.string() + ": " + problem); }

void fail(const Path& file, std::size_t line, const std::string& problem) {
  throw InputError(file.string() + ":" + std::to_string(line) + ": " + problem);
}

MappedFile::MappedFile(const Path& file) : is_whole_mapping_(true) {
  note_input(file);
  const int descriptor = ::open(file.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor < 0) fail(file, std::string("cannot be read: ") + std::strerror(errno));
  struct stat status {};
  const bool regular = ::fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
  size_ = regular ? status.st_size : 0;
  void* memory = size_ > 0 ? ::mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, descriptor, 0) : nullptr;
  const int cause = errno;
  ::close(descriptor);
  if (!regular) fail(file, S_ISDIR(status.st_mode) ? "is a folder, where a file is needed" : "is not a plain file");
  if (memory == MAP_FAILED) fail(file, std::string("cannot be read: ") + std::strerror(cause));
  if (memory != nullptr) mapping_.reset(memory, [size = size_](void* start) { ::munmap(start, size); });
  if (kIsFuzzed && memory != nullptr) {
    const auto copy = std::make_shared<std::vector<char>>(bytes().begin(), bytes().end());
    mapping_ = {copy, copy->data()};
    is_whole_mapping_ = false;
  }
}

MappedFile MappedFile::holding(std::string bytes) {
  const auto owned = std::make_shared<std::string>(std::move(bytes));
  MappedFile held;
  held.mapping_ = {owned, owned->data()};
  held.size_ = owned->size();
  return held;
}

MappedFile MappedFile::part(std::string_view within) const {
  MappedFile shared;
  shared.mapping_ = {mapping_, const_cast<char*>(within.data())};
  shared.size_ = within.size();
  return shared;
}

void MappedFile::release_before(std::size_t offset) const {
  if (!is_whole_mapping_) return;
  const auto page = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  ::madvise(mapping_.get(), std::min(offset, size_) / page * page, MADV_DONTNEED);
}

OutputFile::OutputFile(Path file) : path_(std::move(file)), stream_(std::fopen(path_.c_str(), "wbe"), std::fclose) {
  if (!stream_) fail_to_write(path_, errno);
}

void OutputFile::write(const void* data, std::size_t bytes) {
  const kernels::Profiled profiled(kernels::Work::files);
  if (bytes > 0 && std::fwrite(data, 1, bytes, stream_.get()) != bytes) fail_to_write(path_, errno);
}

void OutputFile::seek(std::size_t offset) {
  if (::fseeko(stream_.get(), static_cast<off_t>(offset), SEEK_SET) != 0) fail_to_write(path_, errno);
}

void OutputFile::flush() {
  const kernels::Profiled profiled(kernels::Work::files);
  if (std::fflush(stream_.get()) != 0) fail_to_write(path_, errno);
}

void OutputFile::close() {
  const kernels::Profiled profiled(kernels::Work::files);
  if (std::fclose(stream_.release()) != 0) fail_to_write(path_, errno);
}

void write_file(const Path& file, std::string_view bytes) {
  OutputFile out(file);
  out.write(bytes);
  out.close();
}

bool is_file(const Path& path) {
  std::error_code ignored;
  const auto status = std::filesystem::status(path, ignored);
  return noted_if_absent(path, status, std::filesystem::is_regular_file(status));
}

bool is_folder(const Path& path) {
  std::error_code ignored;
  const auto status = std::filesystem::status(path, ignored);
  return noted_if_absent(path, status, std::filesystem::is_directory(status));
}

bool is_there(const Path& path) {
  std::error_code ignored;
  const auto status = std::filesystem::symlink_status(path, ignored);
  return noted_if_absent(path, status, std::filesystem::exists(status));
}

std::string extension_of(const Path& file) { return lower_case(file.extension().string()); }

bool is_clutter(const Path& path) {
  const std::string name = lower_case((path.has_filename() ? path : path.parent_path()).filename().string());
  return (name.starts_with('.') && name != "." && name != "..") || name.starts_with("~$") ||
         name == "system volume information" ||
         is_one_of(name, "thumbs.db ehthumbs.db desktop.ini __macosx $recycle.bin @eadir #recycle lost+found icon\r");
}

std::vector<Path> list_files(const Path& folder, const std::vector<std::string_view>& extensions) {
  std::error_code error;
  std::vector<Path> files;
  for (const auto& entry : std::filesystem::directory_iterator(folder.empty() ? "." : folder, error)) {
    const Path name = entry.path().filename();
    const bool wanted = std::ranges::find(extensions, extension_of(name)) != extensions.end();
    if (wanted && !is_clutter(name) && !entry.is_directory()) files.push_back(folder / name);
  }
  if (error) fail(folder, "cannot be listed: " + error.message());
  std::ranges::sort(files, {}, [](const Path& file) { return natural_key(file.filename().string()); });
  if (FileWatcher::current != nullptr) FileWatcher::current->note_listing(folder, extensions, files);
  return files;
}

}  // namespace vestige
