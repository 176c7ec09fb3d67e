#include "host/rti/photo_stack.h"

#include <algorithm>

#include "kernels/runtime/parallel.h"

namespace vestige::rti {

void PhotoStack::read_each(const std::function<void(std::size_t photo, RowReader& rows)>& read) const {
  constexpr std::size_t kBudgetBytes = std::size_t{256} << 20;
  const std::size_t at_once = std::max<std::size_t>(kBudgetBytes / (held_bytes + 1), 1);
  for (std::size_t first = 0; first < count; first += at_once) {
    kernels::parallel_each(std::min(at_once, count - first), [&](std::size_t i) { read(first + i, *open(first + i)); });
  }
}

}  // namespace vestige::rti
