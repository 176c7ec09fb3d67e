// Signals belong to the program; the library leaves them alone.
#pragma once

#include <stop_token>

namespace vestige::app {

/// From now on SIGINT, SIGTERM and SIGHUP run every Cleanup, and then end the process.
void clean_up_when_interrupted();

/// The first of those signals then only asks this to stop, so that a live run can write what it has.
std::stop_token finish_when_interrupted();

}  // namespace vestige::app
