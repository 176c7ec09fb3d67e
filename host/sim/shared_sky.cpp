#include "host/sim/shared_sky.h"

#include <future>

namespace vestige::sim {

void SharedSky::Line::send(std::string_view message) {
  constexpr std::size_t kMostWaiting = 16;
  other_end->arrived_.emplace_back(message);
  if (other_end->arrived_.size() > kMostWaiting) other_end->arrived_.pop_front();
}

std::optional<std::string> SharedSky::Line::receive() {
  if (arrived_.empty()) return std::nullopt;
  std::string message = std::move(arrived_.front());
  arrived_.pop_front();
  return message;
}

SharedSky::SharedSky(std::vector<Simulator*> simulators, const std::vector<Vector3>& origins_m)
    : simulators_(std::move(simulators)), wakes_at_(simulators_.size()) {
  for (std::size_t own = 0; own < simulators_.size(); ++own) {
    for (std::size_t other = 0; other < simulators_.size(); ++other) {
      if (other == own) continue;
      lines_[{own, other}].other_end = &lines_[{other, own}];
      simulators_[own]->teammates.push_back({simulators_[other], origins_m[other] - origins_m[own]});
    }
    simulators_[own]->pass_steps = [this, own](long steps) {
      hand_over(own, step_ + steps);
      await_turn(own);
    };
  }
}

std::vector<Radio*> SharedSky::radios_of(std::size_t member) {
  std::vector<Radio*> radios;
  for (auto& [ends, line] : lines_) {
    if (ends.first == member) radios.push_back(&line);
  }
  return radios;
}

void SharedSky::hand_over(std::size_t member, long wakes_at) {
  wakes_at_[member] = wakes_at;
  const auto next = std::ranges::min_element(wakes_at_);
  for (; *next != kEnded && step_ < *next; ++step_) {
    for (Simulator* simulator : simulators_) simulator->advance();
    for (Simulator* simulator : simulators_) simulator->observe();
  }
  const std::scoped_lock lock(mutex_);
  running_ = static_cast<std::size_t>(next - wakes_at_.begin());
  changed_.notify_all();
}

void SharedSky::await_turn(std::size_t member) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return running_ == member; });
}

void SharedSky::run(const std::function<void(std::size_t member)>& fly) {
  if (simulators_.size() == 1) return fly(0);
  std::vector<std::future<void>> programs;
  programs.reserve(simulators_.size());
  for (std::size_t member = 0; member < simulators_.size(); ++member) {
    programs.push_back(std::async(std::launch::async, [this, member, &fly] {
      await_turn(member);
      try {
        fly(member);
      } catch (...) {
        hand_over(member, kEnded);
        throw;
      }
      hand_over(member, kEnded);
    }));
  }
  for (const std::future<void>& program : programs) program.wait();
  for (std::future<void>& program : programs) program.get();
}

}  // namespace vestige::sim
