#pragma once

#include <optional>

#include "kernels/runtime/alongside.h"

namespace vestige::pipeline {

/// As kernels::for_each_ahead, for items that `next` gives until it has none. Live input wants a lead of 0.
template <class Next, class Make, class Use>
void for_each_coming(std::size_t lead, const Next& next, const Make& make, const Use& use) {
  using Item = typename decltype(next())::value_type;
  struct Coming {
    Coming(Item given, const Make& maker) : item(std::move(given)), made([this, &maker] { return maker(item); }) {}
    Item item;
    kernels::Ahead<decltype(make(std::declval<const Item&>()))> made;
  };
  std::deque<Coming> coming;
  while (std::optional<Item> item = next()) {
    if (lead == 0) use(*item, make(*item));
    if (lead > 0) coming.emplace_back(std::move(*item), make);
    if (coming.size() <= lead) continue;
    use(coming.front().item, coming.front().made.take());
    coming.pop_front();
  }
  for (; !coming.empty(); coming.pop_front()) use(coming.front().item, coming.front().made.take());
}

}  // namespace vestige::pipeline
