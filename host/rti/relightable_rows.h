// A relightable image in bands, and the scales of its planes.
#pragma once

#include <functional>
#include <memory>

#include "vestige/relightable.h"

namespace vestige::rti {

/// A relightable image that is handed out in bands, so that it need never be whole in memory.
class RelightableRows {
 public:
  RelightableRows() = default;
  RelightableRows(const RelightableRows&) = delete;
  RelightableRows& operator=(const RelightableRows&) = delete;
  virtual ~RelightableRows() = default;

  [[nodiscard]] virtual ImageShape shape() const = 0;
  [[nodiscard]] virtual Relightable rows(int first, int count) const = 0;

  /// Nothing more may be asked of it afterwards.
  [[nodiscard]] virtual Relightable take_whole() { return rows(0, shape().height); }

  /// The basis and the scales.
  [[nodiscard]] Relightable header() const { return rows(0, 0); }

  /// From the top down. The next band is made meanwhile, so `use` must not call `rows`.
  void for_each_band(const std::function<void(int first_row, const Relightable& band)>& use) const;
};

/// Keeps a reference to `image`. Throws InputError unless its layers suit its basis.
std::unique_ptr<RelightableRows> rows_of(const Relightable& image);

std::unique_ptr<RelightableRows> rows_owning(Relightable image);

/// With zeroed layers.
Relightable make_relightable(Basis basis, int width, int height);

/// Plane i is channel i % 3 of layer i / 3. Its bytes are three apart.
inline const std::uint8_t* plane_of(const Relightable& image, int plane) {
  return image.layers[plane / 3].bytes.bytes.data() + plane % 3;
}
inline std::uint8_t* plane_of(Relightable& image, int plane) {
  return image.layers[plane / 3].bytes.bytes.data() + plane % 3;
}
inline PlaneScale scale_of(const Relightable& image, int plane) { return image.layers[plane / 3].scales.at(plane % 3); }
inline PlaneScale& scale_of(Relightable& image, int plane) { return image.layers[plane / 3].scales.at(plane % 3); }

/// Holds 0 and the given range with a bias that is itself a byte, as .ptm files need.
PlaneScale scale_for_range(double low, double high);

/// One such scale for all of `scales`: their own, if they agree on one.
PlaneScale common_scale(const std::vector<PlaneScale>& scales);

/// Copies bytes that are some way apart, from one scale to another.
class PlaneCopier {
 public:
  explicit PlaneCopier(PlaneScale from = {}, PlaneScale to = {});

  void operator()(const std::uint8_t* from, std::size_t from_step, std::uint8_t* to, std::size_t to_step,
                  std::size_t count) const {
    for (; count > 0; --count, from += from_step, to += to_step) *to = table_[*from];
  }

  [[nodiscard]] bool changes_nothing() const { return table_ == PlaneCopier().table_; }

 private:
  std::array<std::uint8_t, 256> table_{};
};

}  // namespace vestige::rti
