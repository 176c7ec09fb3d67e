#include "host/batch/job_files.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>

#include "host/base/digest.h"
#include "host/base/staged_folder.h"
#include "vestige/error.h"

namespace vestige::batch {
namespace {

using nlohmann::json;

constexpr std::string_view kAbsent = "absent";
constexpr std::string_view kFolder = "folder";

/// Any write changes it, so an equal stamp spares reading the file. A copy or a touch changes it too.
std::string stamp_of(const Path& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return std::string(kAbsent);
  if (S_ISDIR(status.st_mode)) return std::string(kFolder);
  return fmt::format("{} {} {}.{} {}.{}", status.st_size, status.st_ino, status.st_mtim.tv_sec, status.st_mtim.tv_nsec,
                     status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
}

/// Empty for what cannot be read.
std::string contents_of(const Path& path) {
  try {
    return to_hex(digest_of_file(path));
  } catch (const InputError&) {
    return {};
  }
}

json state_of(const Path& path, const std::string& stamp) {
  std::string contents = contents_of(path);
  if (stamp_of(path) != stamp) contents.clear();  // It changed while the job ran.
  return {{"path", path.string()}, {"stamp", stamp}, {"contents", contents}};
}

bool is_unchanged(const json& state) {
  const Path path = state.at("path").get<std::string>();
  return state.at("stamp") == stamp_of(path) ||
         (!state.at("contents").get<std::string>().empty() && state.at("contents") == contents_of(path));
}

bool is_working_data(const Path& path) {
  return std::ranges::any_of(
      path, [](const Path& part) { return part.string().starts_with(kStagingMark) || part == kStagesFolder; });
}

/// Outputs that land among the inputs are no change of those.
std::vector<std::string> names_but_outputs(const std::vector<Path>& files, const std::vector<Path>& outputs) {
  std::vector<std::string> names;
  for (const Path& file : files) {
    const auto is_it = [&](const Path& output) {
      return output.filename() == file.filename() && is_within(file, output);
    };
    if (std::ranges::none_of(outputs, is_it)) names.push_back(file.filename());
  }
  return names;
}

}  // namespace

void JobFiles::note_input(const Path& path) {
  if (path.empty() || is_working_data(path) || path == program_) return;
  const std::lock_guard lock(mutex_);
  stamps_.try_emplace(std::filesystem::absolute(path), stamp_of(path));
}

void JobFiles::note_listing(const Path& folder, const std::vector<std::string_view>& extensions,
                            const std::vector<Path>& files) {
  if (is_working_data(folder)) return;
  const std::lock_guard lock(mutex_);
  listings_.try_emplace({std::filesystem::current_path() / folder, {extensions.begin(), extensions.end()}}, files);
}

void JobFiles::note_output(const Path& path) {
  if (is_working_data(path)) return;
  const std::lock_guard lock(mutex_);
  outputs_.insert(std::filesystem::absolute(path));
}

std::string JobFiles::summary() {
  current = nullptr;
  const std::vector<Path> outputs(outputs_.begin(), outputs_.end());
  json files = {{"inputs", json::array()},
                {"outputs", json::array()},
                {"within_outputs", json::array()},
                {"listings", json::array()}};
  for (const Path& output : outputs) {
    files["outputs"].push_back(state_of(output, stamp_of(output)));
    if (!is_folder(output)) continue;
    for (const Path& file : std::filesystem::recursive_directory_iterator(output))
      files["within_outputs"].push_back(state_of(file, stamp_of(file)));
  }
  for (const auto& entry : stamps_) {
    const auto& [path, stamp] = entry;
    const auto is_related = [&](const Path& output) {
      return is_within(entry.first, output) || is_within(output, entry.first);
    };
    if (stamp == stamp_of(path) || std::ranges::none_of(outputs, is_related))
      files["inputs"].push_back(state_of(path, stamp));
  }
  for (const auto& [asked, found] : listings_) {
    files["listings"].push_back(
        {{"folder", asked.first.string()}, {"extensions", asked.second}, {"names", names_but_outputs(found, outputs)}});
  }
  std::string bytes;
  json::to_cbor(files, bytes);
  return bytes;
}

bool are_unchanged(const json& files) {
  const std::vector<Path> outputs = outputs_in(files);
  const auto lists_the_same = [&](const json& listing) {
    const std::vector<std::string> extensions = listing.at("extensions");
    const Path folder = listing.at("folder").get<std::string>();
    return is_folder(folder) &&
           listing.at("names") ==
               names_but_outputs(list_files(folder, {extensions.begin(), extensions.end()}), outputs);
  };
  for (const char* kind : {"outputs", "within_outputs", "inputs"}) {
    if (!std::all_of(files.at(kind).begin(), files.at(kind).end(), is_unchanged)) return false;
  }
  return std::all_of(files.at("listings").begin(), files.at("listings").end(), lists_the_same);
}

std::vector<Path> outputs_in(const json& files) {
  std::vector<Path> outputs;
  for (const json& state : files.at("outputs")) outputs.emplace_back(state.at("path").get<std::string>());
  return outputs;
}

}  // namespace vestige::batch
