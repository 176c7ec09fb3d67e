#include "host/feed/ros2.h"

#include <fmt/core.h>

#include "host/base/text.h"
#include "host/feed/sources.h"
#include "host/io/bag/ros_messages.h"
#include "kernels/backends/module.h"

namespace vestige::feed {
namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// An image is thousands of packets, and without room for them all none arrives whole. The user's own settings come
/// last, and so win.
std::string cyclone_settings() {
  std::string settings = R"(<Internal><SocketReceiveBufferSize max="32MB"/></Internal>)";
  const std::string own = variable("CYCLONEDDS_URI");
  if (!own.empty()) return settings + "," + own;
  if (variable("ROS_LOCALHOST_ONLY") != "1" && variable("ROS_AUTOMATIC_DISCOVERY_RANGE") != "LOCALHOST")
    return settings;
  return settings +
         R"(,<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces><AllowMulticast>false</AllowMulticast></General>)"
         R"(<Discovery><ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>32</MaxAutoParticipantIndex>)"
         R"(<Peers><Peer address="127.0.0.1"/></Peers></Discovery>)";
}

/// As sensor_msgs/msg/Image for sensor_msgs::msg::dds_::Image_.
std::string ros_type(const std::string& dds_type) {
  const std::vector<std::string_view> parts = split(dds_type, ":");
  if (parts.size() != 4 || !parts[3].ends_with('_')) return printable(dds_type);
  return printable(fmt::format("{}/{}/{}", parts[0], parts[1], parts[3].substr(0, parts[3].size() - 1)));
}

class Ros2Source final : public LiveSource {
 public:
  Ros2Source(const Address& address, int queue_length) : node_(ros2_node(address.place)), queue_length_(queue_length) {
    format = "ROS 2";
    name = "ros2://" + address.place;
  }

  std::vector<SensorTopic> topics() override {
    std::vector<SensorTopic> all;
    for (const DdsTopic& offer : node_->publications()) {
      if (!offer.name.starts_with("rt/")) continue;
      const std::string type = ros_type(offer.type);
      queues->describe(all.emplace_back(SensorTopic{printable(offer.name.substr(2)), type, io::kind_of_type(type)}));
    }
    return all;
  }

  void subscribe(const std::vector<std::string>& topics) override {
    std::erase_if(subscriptions_, [&](const auto& one) { return std::ranges::count(topics, one.first) == 0; });
    for (const DdsTopic& offer : node_->publications()) {
      const io::BagChannel channel{offer.name.substr(std::min<std::size_t>(offer.name.size(), 2)), ros_type(offer.type),
                                   "cdr"};
      if (!offer.name.starts_with("rt/") || std::ranges::count(topics, channel.topic) == 0 ||
          subscriptions_.contains(channel.topic))
        continue;
      subscriptions_[channel.topic] =
          node_->subscribe(offer, [this, channel](std::string cdr) { receive(channel, std::move(cdr)); });
    }
  }

  [[nodiscard]] std::vector<std::string> warnings() const override {
    const std::lock_guard lock(mutex_);
    std::vector<std::string> all;
    all.reserve(faults_.size());
    for (const auto& [topic, fault] : faults_)
      all.push_back(fmt::format("messages of {} are left out: one {}", topic, fault));
    return all;
  }

 private:
  void receive(const io::BagChannel& channel, std::string cdr) {
    try {
      queues->push(io::decode_message(channel, std::make_shared<std::string>(std::move(cdr)), wall_time_s()),
                   sense::queue_length_for(io::kind_of_type(channel.type), queue_length_));
    } catch (const InputError& error) {
      const std::lock_guard lock(mutex_);
      faults_.try_emplace(channel.topic, error.what());
    }
  }

  std::shared_ptr<DdsNode> node_;
  int queue_length_;
  mutable std::mutex mutex_;
  std::map<std::string, std::string> faults_;
  std::map<std::string, std::shared_ptr<void>> subscriptions_;  // Last, so that they end first.
};

}  // namespace

std::shared_ptr<DdsNode> ros2_node(const std::string& domain) {
  constexpr std::size_t kLastDomain = 232;
  const std::string typed = domain.empty() ? variable("ROS_DOMAIN_ID") : domain;
  const std::size_t number = typed.empty() ? 0 : parse_count(typed).value_or(SIZE_MAX);
  if (number > kLastDomain)
    throw InputError(
        fmt::format("a ROS 2 domain is a number from 0 to 232, not {}; name topics with `topics`", in_quotes(typed)));
  static std::mutex mutex;
  static std::map<std::size_t, std::weak_ptr<DdsNode>> nodes;
  const std::lock_guard lock(mutex);
  std::shared_ptr<DdsNode> node = nodes[number].lock();
  if (node) return node;
  std::string fault;
  auto* open = reinterpret_cast<decltype(&vestige_open_dds)>(
      kernels::find_in_module("libvestige_dds.so", "vestige_open_dds", fault));
  if (open == nullptr) throw InputError("the ROS 2 library, which needs Cyclone DDS, did not load (" + fault + ")");
  try {
    open(number, cyclone_settings().c_str(), &node);
  } catch (const std::runtime_error& error) {
    throw InputError(fmt::format("{}; check CYCLONEDDS_URI and the network", error.what()));
  }
  nodes[number] = node;
  return node;
}

DdsTopic dds_topic(const std::string& topic, const std::string& type, bool is_latched) {
  return {"rt" + topic,
          fmt::format("{}::msg::dds_::{}_", type.substr(0, type.find('/')), type.substr(type.rfind('/') + 1)),
          is_latched || io::is_latched(topic)};
}

Source ros2_source(const Address& address, int queue_length) {
  address.expect_settings("");
  return std::make_unique<Ros2Source>(address, queue_length);
}

}  // namespace vestige::feed
