// Where the process's CPU time goes.
#pragma once

#include <cstdint>

namespace vestige::kernels {

enum class Work : std::uint8_t {
  other,
  kernels,  ///< CPU code that has a CUDA twin.
  files     ///< Reading, decoding, encoding and writing.
};

/// While it lives, this thread's time counts as `work`, and so does that of the loops that it starts. The innermost
/// wins.
class Profiled {
 public:
  explicit Profiled(Work work) : outer_(switch_to(work)) {}
  Profiled(const Profiled&) = delete;
  Profiled& operator=(const Profiled&) = delete;
  ~Profiled() { switch_to(outer_); }

  static Work current();

 private:
  static Work switch_to(Work work);

  Work outer_;
};

/// CPU seconds over all threads, the system's included, since the process began.
struct Profile {
  double kernels_s = 0, files_s = 0, other_s = 0;
};

/// No clock is read before this, so all earlier time counts as `other_s`.
void start_profile();
Profile profile_so_far();

}  // namespace vestige::kernels
