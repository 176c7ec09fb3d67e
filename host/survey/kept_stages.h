// A survey's finished stages, kept in its output folder so that a later run need not do them again.
#pragma once

#include "host/survey/archive.h"
#include "host/survey/run.h"

namespace vestige::survey {

/// What a stage's result depends on.
class StageKey {
 public:
  /// This very program, its back end, and the seed.
  explicit StageKey(const Run& run);

  [[nodiscard]] StageKey with(std::string_view settings) const;
  [[nodiscard]] StageKey with_files(const std::vector<Path>& files) const;

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  std::string text_;
};

/// One or more stages, with the files that they write to `entry` of the output, if any.
class KeptStage {
 public:
  KeptStage(const Run& run, const Path& name, const StageKey& key, Path entry = {});

  /// The kept value, with its files and its rows of the report; or else that of `work`, which is then kept.
  template <class Work>
  auto reuse_or(Work work) {
    using Value = decltype(work());
    if (Value value{}; restore([&](Archive& archive) { archive(value); })) return value;
    Value value = work();
    keep([&](Archive& archive) { archive(value); });
    return value;
  }

  /// `pass` takes the value through the archive.
  bool restore(const std::function<void(Archive&)>& pass);
  void keep(const std::function<void(Archive&)>& pass) const;

 private:
  const Run& run_;
  Path folder_;
  std::string key_;
  Path entry_;
  std::size_t first_row_;
};

}  // namespace vestige::survey
