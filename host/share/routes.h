// What the server answers, apart from HTTP itself.
#pragma once

#include "host/share/store.h"
#include "vestige/map_server.h"

namespace vestige::share {

struct Request {
  std::string method;
  std::string path;
  std::map<std::string, std::string> query;
  std::string body;
};

struct Answer {
  std::string body;
  std::string type = "application/json";
};

/// Throws Refusal.
Answer answer(Request request, Store& store, const MapServerOptions& options);

Answer error_answer(const std::string& message);

}  // namespace vestige::share
