#include <gmock/gmock.h>

#include "host/sense/message_queues.h"
#include "host/sense/synchronizer.h"
#include "host/sense/transform_tree.h"

namespace vestige::sense {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

SensorMessage stamped(const std::string& topic, double time_s) { return {topic, time_s, time_s}; }

TEST(MessageQueues, DropTheOldestOfATopicAndCountIt) {
  MessageQueues queues;
  for (int i = 0; i < 5; ++i) {
    queues.push(stamped("/image", i), 2);
    queues.push(stamped("/pose", 10 + i), 4);
  }
  std::vector<double> times_s;
  while (const auto message = queues.pop(0)) times_s.push_back(message->time_s);
  EXPECT_THAT(times_s, ElementsAre(11, 12, 3, 13, 4, 14));
  SensorTopic images{"/image"};
  queues.describe(images);
  EXPECT_EQ(std::pair(images.messages, images.dropped), std::pair(std::uint64_t{5}, std::uint64_t{3}));
}

/// Each frame's time, then its partner's or -1, then how many messages had come.
std::vector<std::array<double, 3>> pairs_of(Synchronizer& synchronizer, const std::vector<SensorMessage>& messages) {
  std::vector<std::array<double, 3>> pairs;
  for (std::size_t i = 0; i <= messages.size(); ++i) {
    i < messages.size() ? synchronizer.add(messages[i]) : synchronizer.end();
    while (const auto frame = synchronizer.take())
      pairs.push_back(
          {frame->lead.time_s, frame->partners[0] ? frame->partners[0]->time_s : -1, static_cast<double>(i + 1)});
  }
  return pairs;
}

TEST(Synchronizer, WaitsOnlyWhileANearerMessageCanStillCome) {
  Synchronizer synchronizer("/depth", {{"/thermal", 0.12}});
  const auto pairs = pairs_of(synchronizer, {stamped("/thermal", 0.9), stamped("/thermal", 1), stamped("/depth", 1.04),
                                             stamped("/depth", 1.08), stamped("/thermal", 1.1)});
  EXPECT_THAT(pairs, ElementsAre(std::array{1.04, 1.0, 3.0}, std::array{1.08, 1.1, 5.0}));
}

TEST(Synchronizer, APartnerThatFallsSilentHoldsUpOnlyOneFrameForLong) {
  std::vector<SensorMessage> messages = {stamped("/color", 0)};
  for (int i = 1; i <= 8; ++i) messages.push_back(stamped("/depth", i / 2.0));
  Synchronizer synchronizer("/depth", {{"/color", 0.04}});
  const auto pairs = pairs_of(synchronizer, messages);
  EXPECT_EQ(pairs.at(0), (std::array{0.5, -1.0, 5.0}));
  EXPECT_EQ(pairs.at(5), (std::array{3.0, -1.0, 8.0}));
  EXPECT_THAT(synchronizer.warnings(), ElementsAre(HasSubstr("8 of 8 messages of /depth have none of /color")));
}

TEST(Synchronizer, LeavesOutAPairThatLacksASideAndAStampFromTheFuture) {
  Synchronizer synchronizer("/left", {{"/right", kTogetherS, true}});
  const auto pairs = pairs_of(synchronizer, {stamped("/right", 1),
                                             stamped("/left", 1),
                                             stamped("/left", 2),
                                             {"/left", 1e6, 2.5},
                                             stamped("/left", 3),
                                             stamped("/left", 2.9),
                                             stamped("/right", 3.001)});
  EXPECT_THAT(pairs, ElementsAre(std::array{1.0, 1.0, 2.0}, std::array{3.0, 3.001, 7.0}));
  EXPECT_THAT(synchronizer.warnings(), ElementsAre(HasSubstr("2 messages of /left are left out"), HasSubstr("1 of 3")));
}

TEST(TransformTree, JoinsFramesThroughTheirAncestorAndBridgesNoLongGap) {
  TransformTree tree;
  tree.add({0, "body", "lidar", Pose(Eigen::Translation3d(1, 0, 0))}, true);
  tree.add({0, "map", "door", Pose(Eigen::Translation3d(0, 0, 5))}, true);
  for (const double time_s : {1.0, 1.1, 1.2, 3.0})
    tree.add({time_s, "map", "body", Eigen::Translation3d(time_s, 0, 0) * Eigen::AngleAxisd(time_s, Vector3::UnitZ())},
             false);
  const Vector3 expected_m(1.05 + std::cos(1.05), std::sin(1.05), -5);
  EXPECT_TRUE(tree.find("door", "lidar", 1.05).value().translation().isApprox(expected_m));
  for (const double time_s : {0.9, 2.0, 3.1}) EXPECT_FALSE(tree.find("door", "lidar", time_s)) << time_s;
  EXPECT_TRUE(tree.find("body", "lidar", 100));
  EXPECT_TRUE(tree.has_reached("map", "lidar", 3));
  EXPECT_FALSE(tree.has_reached("map", "lidar", 3.01));
  EXPECT_FALSE(tree.find("map", "elsewhere", 1));
  tree.add({0, "lidar", "map", Pose::Identity()}, true);
  EXPECT_THAT(tree.ancestors("lidar"), ElementsAre("lidar", "body", "map"));
}

}  // namespace
}  // namespace vestige::sense
