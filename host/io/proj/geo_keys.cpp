// GeoTIFF keys, as LAS files before version 1.4 have their coordinate system.
#include <geo_normalize.h>
#include <geo_simpletags.h>
#include <geo_tiffp.h>
#include <geotiff.h>
#include <geovalues.h>
#include <proj_experimental.h>

#include <cstring>
#include <optional>

#include "host/io/proj/proj_objects.h"

namespace vestige::io {
namespace {

using Records = std::map<std::uint16_t, std::string>;

constexpr std::uint16_t kDirectoryRecord = 34735, kDoublesRecord = 34736;

template <class T>
std::vector<T> numbers_in(const Records& records, std::uint16_t number) {
  const auto record = records.find(number);
  std::vector<T> numbers(record == records.end() ? 0 : record->second.size() / sizeof(T));
  if (!numbers.empty()) std::memcpy(numbers.data(), record->second.data(), numbers.size() * sizeof(T));
  return numbers;
}

void ignore_message(GTIF* /*keys*/, int /*level*/, const char* /*format*/, ...) {}

/// The keys that hold one number. The others are only citations, and many files get their places wrong.
class GeoKeys {
 public:
  explicit GeoKeys(const Records& records) : doubles_(numbers_in<double>(records, kDoublesRecord)) {
    const std::vector<std::uint16_t> words = numbers_in<std::uint16_t>(records, kDirectoryRecord);
    for (std::size_t at = 4; at + 4 <= words.size() && at / 4 <= words[3]; at += 4) {
      const std::uint16_t key = words[at], place = words[at + 1], value = words[at + 3];
      if (key != 0 && words[at + 2] == 1 && (place == 0 || (place == kDoublesRecord && value < doubles_.size())))
        entries_[key] = {place, value};
    }
  }

  /// 0 for a key that is absent, or that the file defines by other keys.
  [[nodiscard]] int code(int key) const {
    const auto entry = entries_.find(key);
    return entry == entries_.end() || entry->second.first != 0 || entry->second.second >= KvUserDefined
               ? 0
               : entry->second.second;
  }

  /// Of a projection that the keys spell out. Empty if they do not.
  [[nodiscard]] std::string proj_string(PJ_CONTEXT* context) const {
    std::vector<std::uint16_t> directory = {1, 1, 0, static_cast<std::uint16_t>(entries_.size())};
    for (const auto& [key, entry] : entries_)
      directory.insert(directory.end(), {static_cast<std::uint16_t>(key), entry.first, 1, entry.second});
    std::vector<double> doubles = doubles_;
    const std::unique_ptr<ST_TIFF, void (*)(ST_TIFF*)> tags(ST_Create(), ST_Destroy);
    ST_SetKey(tags.get(), kDirectoryRecord, static_cast<int>(directory.size()), STT_SHORT, directory.data());
    if (!doubles.empty())
      ST_SetKey(tags.get(), kDoublesRecord, static_cast<int>(doubles.size()), STT_DOUBLE, doubles.data());
    TIFFMethod method;
    GTIFSetSimpleTagsMethods(&method);
    const std::unique_ptr<GTIF, void (*)(GTIF*)> keys(
        GTIFNewWithMethodsEx(tags.get(), &method, ignore_message, nullptr), GTIFFree);
    if (!keys) return {};
    GTIFAttachPROJContext(keys.get(), context);
    GTIFDefn definition{};
    if (GTIFGetDefn(keys.get(), &definition) == 0) return {};
    const std::unique_ptr<char, void (*)(char*)> text(GTIFGetProj4Defn(&definition), GTIFFreeMemory);
    return text ? text.get() : "";
  }

 private:
  std::map<int, std::pair<std::uint16_t, std::uint16_t>> entries_;  // Where each value is, and it or its index.
  std::vector<double> doubles_;
};

std::optional<ProjUnit> unit_of_code(PJ_CONTEXT* context, int code) {
  const char* name = nullptr;
  const char* kind = nullptr;
  double size = 0;
  if (code == 0 ||
      proj_uom_get_info_from_database(context, "EPSG", std::to_string(code).c_str(), &name, &size, &kind) == 0 ||
      std::string_view(kind) != "linear")
    return std::nullopt;
  return ProjUnit{name, size};
}

}  // namespace

ProjObject Proj::parse(const Records& geotiff_records) const {
  const GeoKeys keys(geotiff_records);
  const auto registered = [&](int key) {
    return keys.code(key) == 0 ? nullptr : parse("EPSG:" + std::to_string(keys.code(key)));
  };
  const std::optional<ProjUnit> unit = unit_of_code(context(), keys.code(ProjLinearUnitsGeoKey));
  ProjObject geographic = registered(GeographicTypeGeoKey);
  ProjObject horizontal = registered(ProjectedCSTypeGeoKey);
  if (!horizontal && (keys.code(ProjectionGeoKey) != 0 || keys.code(ProjCoordTransGeoKey) != 0)) {
    horizontal = parse(keys.proj_string(context()));
    if (horizontal && type_of(geographic) == PJ_TYPE_GEOGRAPHIC_2D_CRS)
      horizontal = own(proj_crs_alter_geodetic_crs(context(), horizontal.get(), geographic.get()));
  }
  const int model = keys.code(GTModelTypeGeoKey);
  if (!horizontal && (model == ModelTypeGeographic || (model == 0 && !unit))) horizontal = geographic;
  if (!horizontal && model == ModelTypeGeocentric && type_of(geographic) == PJ_TYPE_GEOCENTRIC_CRS) return geographic;
  if (!horizontal && unit) horizontal = own(proj_create_engineering_crs(context(), "local"));
  // A state plane's code is often that in metres, with the true unit beside it.
  const bool is_geographic =
      type_of(horizontal) == PJ_TYPE_GEOGRAPHIC_2D_CRS || type_of(horizontal) == PJ_TYPE_GEOGRAPHIC_3D_CRS;
  if (unit && !is_geographic && type_of(horizontal) != PJ_TYPE_COMPOUND_CRS) horizontal = with_unit(horizontal, *unit);
  ProjObject vertical = registered(VerticalCSTypeGeoKey);
  if (type_of(vertical) != PJ_TYPE_VERTICAL_CRS) vertical = nullptr;
  const std::optional<ProjUnit> height_unit = unit_of_code(context(), keys.code(VerticalUnitsGeoKey));
  if (height_unit && vertical) vertical = with_unit(vertical, *height_unit);
  if (height_unit && !vertical && height_unit->size != (is_geographic ? 1 : unit_of(horizontal).size))
    vertical =
        own(proj_create_vertical_crs(context(), "unknown", "unknown", height_unit->name.c_str(), height_unit->size));
  return compound(horizontal, vertical);
}

}  // namespace vestige::io
