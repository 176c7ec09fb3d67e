// Counts the process's calls of malloc and its kin, through which `new` and oneTBB go too. Include it once in a
// program.
#pragma once

#include <atomic>
#include <cstddef>

namespace vestige::test {
inline std::atomic<long> allocations{0};
}

#ifdef VESTIGE_SANITIZE
// ASan has its own malloc, and calls this from it.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" [[gnu::visibility("default")]] void __sanitizer_malloc_hook(const volatile void*, std::size_t) {
  ++vestige::test::allocations;
}
#else
// NOLINTBEGIN(readability-identifier-naming): glibc's names.
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* memory, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);
// NOLINTEND(readability-identifier-naming)

#pragma GCC visibility push(default)
void* malloc(std::size_t size) noexcept { return ++vestige::test::allocations, __libc_malloc(size); }
void* calloc(std::size_t count, std::size_t size) noexcept {
  return ++vestige::test::allocations, __libc_calloc(count, size);
}
void* realloc(void* memory, std::size_t size) noexcept {
  return ++vestige::test::allocations, __libc_realloc(memory, size);
}
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return ++vestige::test::allocations, __libc_memalign(alignment, size);
}
#pragma GCC visibility pop
}
#endif
