#pragma once

#include <stdexcept>

namespace [[gnu::visibility("default")]] vestige {

/// Base of everything that Vestige throws on purpose.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A file or an option is wrong. The message names the file, the place and the mend. It names an option as the API
/// does, between backticks.
class InputError : public Error {
 public:
  using Error::Error;
};

/// A result could not be written.
class OutputError : public Error {
 public:
  using Error::Error;
};

/// A CUDA or cuBLAS call failed.
class DeviceError : public Error {
 public:
  using Error::Error;
};

/// The GPU that was asked for is not there.
class NoDeviceError : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

/// The caller stopped the work. Outputs stay as they were.
class Cancelled : public Error {
 public:
  Cancelled() : Error("the work was cancelled") {}
};

}  // namespace vestige
