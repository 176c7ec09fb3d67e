// Other programs' ways to do the works of host/bench. Each is a Trial whose answer has the form of ours.
#pragma once

#include "host/bench/trial.h"

namespace vestige::bench {

struct Peer {
  std::string_view work, name;
  std::unique_ptr<Trial> (*prepare)(const Setup& setup);
};

std::vector<Peer> rti_peers();
std::vector<Peer> map_peers();
std::vector<Peer> scan_peers();
std::vector<Peer> scalar_peers();

/// Not peers, but what no program can pass: the works "memory" and "arithmetic".
std::vector<Peer> machine_limits();

}  // namespace vestige::bench
