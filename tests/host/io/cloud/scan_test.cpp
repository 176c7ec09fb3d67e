// Scans with fields and coordinate systems, in memory.
#include "vestige/scan.h"

#include "tests/support/expect_error.h"
#include "tests/support/temporary_folder.h"

namespace vestige {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

Scan warm_scan() {
  Scan scan{.cloud = {{{500'000, 0.001, 10}, {500'000, 1000, 12}}}, .wkt = "EPSG:32632"};
  PointField& temperature = scan.fields.emplace_back(PointField{"temperature", FieldType::int16, 0.01});
  for (const double value : {-3.25, 41.5}) temperature.push_back(value);
  return scan;
}

TEST(ScanInMemory, KeepsItsFieldsAndItsSystemOrSaysThatItCannot) {
  const test::TemporaryFolder folder;
  EXPECT_THAT(write_scan(folder / "a.laz", warm_scan()), testing::IsEmpty());
  const Scan read = read_scans({{folder / "a.laz"}}).at(0);
  EXPECT_EQ(read.fields.at(0).bytes, warm_scan().fields[0].bytes);
  EXPECT_DOUBLE_EQ(read.fields[0].value(0), -3.25);
  EXPECT_THAT(read.facts.coordinate_system, HasSubstr("UTM zone 32N"));
  EXPECT_THAT(write_scan(folder / "a.xyz", read), ElementsAre(HasSubstr("temperature, the coordinate system")));
  Scan short_of_values = warm_scan();
  short_of_values.fields[0].bytes.resize(2);
  EXPECT_ERROR(write_scan(folder / "b.las", short_of_values), InputError, "a value for each point");
}

TEST(ScanInMemory, IsTransformed) {
  std::vector<std::string> warnings;
  // The southern form of a zone differs by its false northing alone.
  const Scan south = transform_scan(warm_scan(), "EPSG:32732", warnings);
  EXPECT_LT((south.cloud.points_m[1] - Vector3(500'000, 10'001'000, 12)).norm(), 1e-6);
  EXPECT_THAT(south.wkt, HasSubstr("32S"));
  EXPECT_THAT(warnings, testing::IsEmpty());
  EXPECT_ERROR(transform_scan({.cloud = warm_scan().cloud}, "EPSG:32732", warnings), InputError,
               "names no coordinate system");
}

}  // namespace
}  // namespace vestige
