// Signals belong to the program; the library leaves them alone.
#pragma once

namespace vestige::app {

/// From now on SIGINT, SIGTERM and SIGHUP run every Cleanup, and then end the process.
void clean_up_when_interrupted();

}  // namespace vestige::app
