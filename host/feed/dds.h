// Cyclone DDS is in a library that is loaded when wanted. It carries messages as CDR, and knows none of their types.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace vestige::feed {

/// With DDS's names for the topic and the type.
struct DdsTopic {
  std::string name, type;
  bool is_latched = false;  ///< Its last messages are kept for those who subscribe later.
};

/// Any number of threads may use it. It throws std::runtime_error.
class DdsNode {
 public:
  DdsNode() = default;
  DdsNode(const DdsNode&) = delete;
  DdsNode& operator=(const DdsNode&) = delete;
  virtual ~DdsNode() = default;

  /// All that others have offered so far.
  virtual std::vector<DdsTopic> publications() = 0;

  /// `receive` runs on DDS's threads, for as long as the result lives.
  virtual std::shared_ptr<void> subscribe(const DdsTopic& topic, std::function<void(std::string cdr)> receive) = 0;

  /// Returns how many subscribe to it.
  virtual int advertise(const DdsTopic& topic) = 0;

  /// It never waits for a subscriber.
  virtual void publish(const DdsTopic& topic, std::string cdr) = 0;
};

}  // namespace vestige::feed

/// `settings` is Cyclone's XML, or a list of files with it.
extern "C" __attribute__((visibility("default"))) void vestige_open_dds(unsigned domain, const char* settings,
                                                                        std::shared_ptr<vestige::feed::DdsNode>* node);
