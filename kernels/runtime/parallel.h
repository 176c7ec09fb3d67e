// The one door to oneTBB, which keeps its headers out of every other file.
#pragma once

#include <cstddef>
#include <memory>

namespace vestige::kernels {

namespace detail {
void run_chunks(std::size_t count, std::size_t chunk, const void* body,
                void (*call)(const void* body, std::size_t begin, std::size_t end));
}

/// Calls `body(begin, end)` for [0, chunk), [chunk, 2 chunk), ... The cuts never depend on the number of threads,
/// so partial sums kept by `begin / chunk` and added in order give the same bits on every run.
template <class Body>
void parallel_chunks(std::size_t count, std::size_t chunk, const Body& body) {
  detail::run_chunks(count, chunk, &body, [](const void* erased, std::size_t begin, std::size_t end) {
    (*static_cast<const Body*>(erased))(begin, end);
  });
}

/// Calls `body(i)` for each i below `count`. For items that each take a microsecond or more.
template <class Body>
void parallel_each(std::size_t count, const Body& body) {
  parallel_chunks(count, 1, [&](std::size_t i, std::size_t /*end*/) { body(i); });
}

/// Caps the threads of the whole process while the returned handle lives. 0 leaves all cores in use.
std::shared_ptr<void> limit_threads(int threads);

int thread_count();

}  // namespace vestige::kernels
