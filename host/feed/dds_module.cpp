#include <dds/dds.h>
#include <dds/ddsi/ddsi_serdata.h>
#include <dds/ddsi/q_radmin.h>

#include <cstring>
#include <map>
#include <mutex>
#include <stdexcept>

#include "host/feed/dds.h"

namespace vestige::feed {
namespace {

/// A message as it is on the wire. ROS's types have no keys, so Cyclone never needs to look inside.
struct RawSample : ddsi_serdata {
  std::string bytes;

  RawSample(const ddsi_sertype* of_type, ddsi_serdata_kind of_kind, std::string cdr)
      : ddsi_serdata{}, bytes(std::move(cdr)) {
    ddsi_serdata_init(this, of_type, of_kind);
    bytes.resize((bytes.size() + 3) / 4 * 4);
  }

  static const std::string& bytes_of(const ddsi_serdata* sample) {
    return static_cast<const RawSample*>(sample)->bytes;
  }
};

/// Fragments come in order, but may overlap.
ddsi_serdata* from_fragments(const ddsi_sertype* type, ddsi_serdata_kind kind, const nn_rdata* fragment,
                             std::size_t size) {
  std::string bytes;
  bytes.reserve(size + 3);
  for (; fragment != nullptr; fragment = fragment->nextfrag) {
    if (fragment->min > bytes.size() || fragment->maxp1 <= bytes.size()) continue;
    const auto* payload =
        reinterpret_cast<const char*>(NN_RMSG_PAYLOADOFF(fragment->rmsg, NN_RDATA_PAYLOAD_OFF(fragment)));
    bytes.append(payload + (bytes.size() - fragment->min), fragment->maxp1 - bytes.size());
  }
  return new RawSample(type, kind, std::move(bytes));
}

const ddsi_serdata_ops* raw_sample_operations() {
  static const ddsi_serdata_ops operations = [] {
    ddsi_serdata_ops ops{};
    ops.eqkey = [](auto, auto) { return true; };
    ops.get_size = [](const ddsi_serdata* sample) {
      return static_cast<std::uint32_t>(RawSample::bytes_of(sample).size());
    };
    ops.from_ser = from_fragments;
    ops.from_ser_iov = [](const ddsi_sertype* type, ddsi_serdata_kind kind, auto count, const ddsrt_iovec_t* parts,
                          auto) -> ddsi_serdata* {
      std::string bytes;
      for (decltype(count) i = 0; i < count; ++i)
        bytes.append(static_cast<const char*>(parts[i].iov_base), parts[i].iov_len);
      return new RawSample(type, kind, std::move(bytes));
    };
    ops.from_keyhash = [](const ddsi_sertype* type, auto) -> ddsi_serdata* { return new RawSample(type, SDK_KEY, ""); };
    ops.from_sample = [](const ddsi_sertype* type, ddsi_serdata_kind kind, auto) -> ddsi_serdata* {
      return new RawSample(type, kind, "");
    };
    ops.to_ser = [](const ddsi_serdata* sample, std::size_t first, std::size_t size, void* to) {
      RawSample::bytes_of(sample).copy(static_cast<char*>(to), size, first);
    };
    ops.to_ser_ref = [](const ddsi_serdata* sample, std::size_t first, std::size_t size, ddsrt_iovec_t* part) {
      *part = {const_cast<char*>(RawSample::bytes_of(sample).data()) + first, size};
      return ddsi_serdata_ref(sample);
    };
    ops.to_ser_unref = [](ddsi_serdata* sample, auto) { ddsi_serdata_unref(sample); };
    ops.to_sample = [](auto, auto, auto, auto) { return false; };
    ops.to_untyped = [](const ddsi_serdata* sample) -> ddsi_serdata* {
      auto* key = new RawSample(sample->type, SDK_KEY, "");
      key->type = nullptr;
      return key;
    };
    ops.untyped_to_sample = [](auto, auto, auto, auto, auto) { return true; };
    ops.free = [](ddsi_serdata* sample) { delete static_cast<RawSample*>(sample); };
    ops.print = [](auto, auto, char* text, auto) -> std::size_t { return *text = 0; };
    ops.get_keyhash = [](auto, auto* hash, auto) { std::memset(hash, 0, 16); };
    return ops;
  }();
  return &operations;
}

/// Cyclone takes it over.
ddsi_sertype* raw_type(const std::string& name) {
  static const ddsi_sertype_ops operations = [] {
    ddsi_sertype_ops ops{};
    ops.version = ddsi_sertype_v0;
    ops.free = [](ddsi_sertype* type) {
      ddsi_sertype_fini(type);
      delete type;
    };
    ops.zero_samples = [](auto, auto, auto) {};
    ops.realloc_samples = [](auto, auto, auto, auto, auto) {};
    ops.free_samples = [](auto, auto, auto, auto) {};
    ops.equal = [](auto, auto) { return true; };
    ops.hash = [](auto) -> std::uint32_t { return 0; };
    return ops;
  }();
  auto* type = new ddsi_sertype{};
  ddsi_sertype_init_flags(type, name.c_str(), &operations, raw_sample_operations(), DDSI_SERTYPE_FLAG_TOPICKIND_NO_KEY);
  return type;
}

dds_entity_t checked(dds_entity_t result, const std::string& what) {
  if (result < 0) throw std::runtime_error("Cyclone DDS cannot " + what + ": " + dds_strretcode(result));
  return result;
}

using Quality = std::unique_ptr<dds_qos_t, void (*)(dds_qos_t*)>;

/// ROS's profile for sensor data is best effort, volatile, and keeps the last 5.
Quality quality_of(bool is_reliable, bool is_latched) {
  Quality quality(dds_create_qos(), dds_delete_qos);
  dds_qset_reliability(quality.get(), is_reliable ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT, 0);
  dds_qset_durability(quality.get(), is_latched ? DDS_DURABILITY_TRANSIENT_LOCAL : DDS_DURABILITY_VOLATILE);
  dds_qset_history(quality.get(), DDS_HISTORY_KEEP_LAST, 5);
  dds_qset_writer_data_lifecycle(quality.get(), false);
  dds_qset_ignorelocal(quality.get(), DDS_IGNORELOCAL_PARTICIPANT);
  return quality;
}

class CycloneNode final : public DdsNode {
 public:
  CycloneNode(unsigned domain, const char* settings) : domain_(checked(dds_create_domain(domain, settings), "start")) {
    participant_ = checked(dds_create_participant(domain, nullptr, nullptr), "join the domain");
    offers_ = checked(dds_create_reader(participant_, DDS_BUILTIN_TOPIC_DCPSPUBLICATION, nullptr, nullptr),
                      "list the topics");
    dds_get_instance_handle(participant_, &own_handle_);
  }

  ~CycloneNode() override {
    for (const auto& [name, writer] : writers_) dds_wait_for_acks(writer.entity, DDS_MSECS(200));
    dds_delete(domain_);
  }

  std::vector<DdsTopic> publications() override {
    constexpr std::size_t kMostTopics = 10'000;
    const std::lock_guard lock(mutex_);
    dds_sample_info_t info;
    for (void* sample = nullptr; dds_take(offers_, &sample, &info, 1, 1) == 1; sample = nullptr) {
      const auto* offer = static_cast<const dds_builtintopic_endpoint_t*>(sample);
      if (info.valid_data && offer->participant_instance_handle != own_handle_ && offered_.size() < kMostTopics) {
        dds_durability_kind_t durability = DDS_DURABILITY_VOLATILE;
        dds_reliability_kind_t reliability = DDS_RELIABILITY_RELIABLE;
        dds_qget_durability(offer->qos, &durability);
        dds_qget_reliability(offer->qos, &reliability, nullptr);
        const bool is_latched = durability != DDS_DURABILITY_VOLATILE && reliability == DDS_RELIABILITY_RELIABLE;
        offered_[offer->topic_name] = {offer->topic_name, offer->type_name, is_latched};
      }
      dds_return_loan(offers_, &sample, 1);
    }
    std::vector<DdsTopic> all;
    all.reserve(offered_.size());
    for (const auto& [name, topic] : offered_) all.push_back(topic);
    return all;
  }

  std::shared_ptr<void> subscribe(const DdsTopic& topic, std::function<void(std::string)> receive) override {
    const auto subscription = std::make_shared<Subscription>();
    subscription->receive = std::move(receive);
    const std::unique_ptr<dds_listener_t, void (*)(dds_listener_t*)> listener(dds_create_listener(subscription.get()),
                                                                              dds_delete_listener);
    dds_lset_data_available(listener.get(), [](dds_entity_t reader, void* own) {
      dds_sample_info_t info;
      for (ddsi_serdata* sample = nullptr; dds_takecdr(reader, &sample, 1, &info, DDS_ANY_STATE) == 1;
           ddsi_serdata_unref(sample)) {
        if (info.valid_data) static_cast<Subscription*>(own)->receive(RawSample::bytes_of(sample));
      }
    });
    const std::lock_guard lock(mutex_);
    subscription->reader =
        checked(dds_create_reader(participant_, topic_of(topic).entity,
                                  quality_of(topic.is_latched, topic.is_latched).get(), listener.get()),
                "subscribe to " + topic.name);
    return subscription;
  }

  int advertise(const DdsTopic& topic) override {
    return dds_get_matched_subscriptions(writer_of(topic).entity, nullptr, 0);
  }

  void publish(const DdsTopic& topic, std::string cdr) override {
    const Typed writer = writer_of(topic);
    dds_writecdr(writer.entity, new RawSample(writer.type, SDK_DATA, std::move(cdr)));
  }

 private:
  struct Typed {
    dds_entity_t entity = 0;
    ddsi_sertype* type = nullptr;
  };

  struct Subscription {
    std::function<void(std::string)> receive;
    dds_entity_t reader = 0;

    Subscription() = default;
    Subscription(const Subscription&) = delete;
    Subscription& operator=(const Subscription&) = delete;
    ~Subscription() {
      if (reader > 0) dds_delete(reader);
    }
  };

  Typed topic_of(const DdsTopic& topic) {
    Typed& known = topics_[topic.name + ' ' + topic.type];
    if (known.entity > 0) return known;
    known.type = raw_type(topic.type);
    known.entity =
        checked(dds_create_topic_sertype(participant_, topic.name.c_str(), &known.type, nullptr, nullptr, nullptr),
                "make the topic " + topic.name);
    return known;
  }

  /// A reliable writer suits every reader, and RViz asks for one.
  Typed writer_of(const DdsTopic& topic) {
    const std::lock_guard lock(mutex_);
    if (writers_.contains(topic.name)) return writers_.at(topic.name);
    const Typed typed = topic_of(topic);
    const dds_entity_t writer =
        checked(dds_create_writer(participant_, typed.entity, quality_of(true, topic.is_latched).get(), nullptr),
                "publish " + topic.name);
    return writers_[topic.name] = {writer, typed.type};
  }

  std::mutex mutex_;
  dds_entity_t domain_, participant_ = 0, offers_ = 0;
  dds_instance_handle_t own_handle_ = 0;
  std::map<std::string, DdsTopic> offered_;
  std::map<std::string, Typed> topics_, writers_;
};

}  // namespace
}  // namespace vestige::feed

extern "C" void vestige_open_dds(unsigned domain, const char* settings, std::shared_ptr<vestige::feed::DdsNode>* node) {
  *node = std::make_shared<vestige::feed::CycloneNode>(domain, settings);
}
