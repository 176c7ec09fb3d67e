// The two encodings of ROS messages. ROS 1 packs its fields; ROS 2's CDR aligns them, in either byte order.
#pragma once

#include <algorithm>
#include <cmath>

#include "host/io/bag/byte_reader.h"
#include "host/io/bag/message_types.h"

namespace vestige::io {

struct WireHeader {
  double time_s = 0;
  std::string frame;
};

/// Throws InputError.
class WireReader {
 public:
  WireReader(std::string_view bytes, bool is_cdr) : reader_(bytes), is_cdr_(is_cdr) {
    if (is_cdr) {
      // Plain CDR is 0 or 1. Its second version, 6 or 7, aligns nothing further than to 4.
      const std::string_view mark = reader_.take(4);
      if (mark[0] != 0 || ((mark[1] & ~1) != 0 && (mark[1] & ~1) != 6)) throw InputError("is not in plain CDR");
      is_swapped_ = (mark[1] & 1) == 0;
      is_second_version_ = mark[1] >= 6;
    }
    size_ = reader_.rest().size();
  }

  template <class T>
  T number() {
    if (is_cdr_)
      reader_.take((reader_.rest().size() - size_) % std::min<std::size_t>(sizeof(T), is_second_version_ ? 4 : 8));
    auto bytes = reader_.number<std::array<char, sizeof(T)>>();
    if (is_swapped_) std::ranges::reverse(bytes);
    return std::bit_cast<T>(bytes);
  }

  /// Of a list whose items each take at least so much.
  std::size_t count(std::size_t least_bytes) {
    const std::size_t items = number<std::uint32_t>();
    ByteReader(reader_).take(items * least_bytes);
    return items;
  }

  /// The second version puts the length in bytes before such a list.
  std::size_t count_of_structs(std::size_t least_bytes) {
    if (is_second_version_) number<std::uint32_t>();
    return count(least_bytes);
  }

  std::string_view bytes() { return reader_.take(count(1)); }

  std::string_view text() {
    const std::string_view all = bytes();
    return all.substr(0, all.find('\0'));
  }

  template <int kRows, int kColumns>
  Eigen::Matrix<double, kRows, kColumns> matrix() {
    Eigen::Matrix<double, kRows, kColumns> values;
    for (int i = 0; i < kRows * kColumns; ++i) values(i / kColumns, i % kColumns) = number<double>();
    return values;
  }

  std::string frame();
  WireHeader header();

  /// Nothing if it is no rigid motion.
  std::optional<Pose> pose();

 private:
  ByteReader reader_;
  bool is_cdr_, is_swapped_ = false, is_second_version_ = false;
  std::size_t size_ = 0;
};

/// Little-endian CDR.
class WireWriter {
 public:
  template <class T>
  WireWriter& number(T value) {
    bytes_.resize(bytes_.size() + (4 - bytes_.size()) % sizeof(T));
    append_number(bytes_, value);
    return *this;
  }

  WireWriter& count(std::size_t items) { return number(static_cast<std::uint32_t>(items)); }

  WireWriter& bytes(const void* data, std::size_t size) {
    count(size);
    bytes_.reserve(bytes_.size() + size + 8);
    if (size > 0) bytes_.append(static_cast<const char*>(data), size);
    return *this;
  }

  WireWriter& text(const std::string& value) { return bytes(value.c_str(), value.size() + 1); }

  template <class Matrix>
  WireWriter& matrix(const Matrix& values) {
    for (Eigen::Index i = 0; i < values.size(); ++i) number<double>(values(i / values.cols(), i % values.cols()));
    return *this;
  }

  WireWriter& header(double time_s, const std::string& frame);
  WireWriter& pose(const Pose& value) {
    return matrix(value.translation()).matrix(Eigen::Quaterniond(value.linear()).coeffs());
  }

  std::string finish() { return std::move(bytes_); }

 private:
  std::string bytes_{"\0\1\0\0", 4};
};

}  // namespace vestige::io
