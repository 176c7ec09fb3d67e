// The values of finished stages as bytes, for the very same program to read back.
#pragma once

#include <cstring>

#include "host/report/target_result.h"
#include "vestige/error.h"

namespace vestige::survey {

// Each names all the fields of its type, so a field that is added without a place here does not compile.

void each_field(auto& archive, report::Thumbnail& value) {
  auto& [a, b] = value;
  archive(a, b);
}
void each_field(auto& archive, Box& value) {
  auto& [a, b, c] = value;
  archive(a, b, c);
}
void each_field(auto& archive, Surfel& value) {
  auto& [a, b, c, d] = value;
  archive(a, b, c, d);
}
void each_field(auto& archive, ScanReport& value) {
  auto& [a, b, c, d, e] = value;
  archive(a, b, c, d, e);
}
void each_field(auto& archive, StageReport& value) {
  auto& [a, b, c, d, e] = value;
  archive(a, b, c, d, e);
}
void each_field(auto& archive, report::FlightDrawing& value) {
  auto& [a, b, c, d, e, f, g, h, i] = value;
  archive(a, b, c, d, e, f, g, h, i);
}
void each_field(auto& archive, FlightReport& value) {
  auto& [a, b, c, d, e, f, g, h, i, j, k, l, m] = value;
  archive(a, b, c, d, e, f, g, h, i, j, k, l, m);
}
void each_field(auto& archive, CoverageReport& value) {
  auto& [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x, y, z] = value;
  archive(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x, y, z);
}
void each_field(auto& archive, TargetReport& value) {
  auto& [a, b, c, d, e, f, g, h, i, j, k] = value;
  archive(a, b, c, d, e, f, g, h, i, j, k);
}
void each_field(auto& archive, report::TargetResult& value) {
  auto& [a, b, c, d, e, f, g, h, i] = value;
  archive(a, b, c, d, e, f, g, h, i);
}

/// Writes values, or reads them. One walk does both, so the two cannot differ.
class Archive {
 public:
  Archive() = default;
  explicit Archive(std::string_view bytes) : unread_(bytes) {}

  template <class... Values>
  void operator()(Values&... values) {
    (pass(values), ...);
  }

  std::string written;

 private:
  void pass_bytes(void* data, std::size_t size) {
    if (!unread_) {
      written.append(static_cast<const char*>(data), size);
      return;
    }
    if (size > unread_->size()) throw InputError("a kept stage is cut off");
    std::memcpy(data, unread_->data(), size);
    unread_->remove_prefix(size);
  }

  void pass_size(auto& list) {
    std::size_t size = list.size();
    pass(size);
    if (unread_ && size > unread_->size()) throw InputError("a kept stage is cut off");
    list.resize(size);
  }

  void pass(Vector3& vector) { pass_bytes(vector.data(), sizeof vector); }
  void pass(Pose& pose) { pass_bytes(pose.data(), sizeof pose); }

  void pass(std::string& text) {
    pass_size(text);
    pass_bytes(text.data(), text.size());
  }

  template <class T>
  void pass(std::vector<T>& list) {
    pass_size(list);
    for (T& item : list) pass(item);
  }

  template <class T>
  void pass(std::optional<T>& value) {
    bool is_there = value.has_value();
    pass(is_there);
    if (is_there) pass(value ? *value : value.emplace());
  }

  template <class T>
  void pass(T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      pass_bytes(&value, sizeof value);
    } else if constexpr (requires { value.each_field(*this); }) {
      value.each_field(*this);
    } else {
      each_field(*this, value);
    }
  }

  std::optional<std::string_view> unread_;
};

}  // namespace vestige::survey
