// LASzip's decoder spends half its time finding symbols, by a bisection whose branches cannot be predicted. This
// definition counts the interval's borders instead, four at a time; cmake/laszip.cmake sets LASzip's own aside.
#include <algorithm>
#include <arithmeticdecoder.hpp>
#include <arithmeticmodel.hpp>
#include <cstring>

namespace {

using Four = I32 __attribute__((vector_size(16)));

Four four_at(const U32* values) {
  Four four;
  std::memcpy(&four, values, sizeof(four));
  return four;
}

}  // namespace

U32 ArithmeticDecoder::decodeSymbol(ArithmeticModel* model) {
  constexpr U32 kCountedAtOnce = 8;
  const U32* borders = model->distribution;
  const U32 step = length >> DM__LengthShift;
  const U32 place = value / step;
  U32 symbol = 0;
  if (model->decoder_table == nullptr) {
    for (U32 i = 1; i < model->symbols; ++i) symbol += borders[i] <= place ? 1 : 0;
  } else {
    // Damaged data can lie beyond the last interval.
    const U32 slot = std::min(place >> model->table_shift, model->table_size);
    symbol = model->decoder_table[slot];
    U32 last = model->decoder_table[slot + 1];
    if (symbol != last) {
      while (last - symbol > kCountedAtOnce) {
        const U32 middle = (symbol + last + 1) / 2;
        const bool is_beyond = borders[middle] > place;
        last = is_beyond ? middle - 1 : last;
        symbol = is_beyond ? symbol : middle;
      }
      // The model's counts follow its borders in one array, so reading past the last border is safe.
      const auto left = static_cast<I32>(last - symbol);
      const auto at = static_cast<I32>(place);
      const Four below = ((four_at(borders + symbol + 1) <= at) & (Four{0, 1, 2, 3} < left)) +
                         ((four_at(borders + symbol + 5) <= at) & (Four{4, 5, 6, 7} < left));
      symbol -= below[0] + below[1] + below[2] + below[3];
    }
  }
  const U32 low = borders[symbol] * step;
  const U32 next = borders[symbol + 1] * step;
  length = (symbol == model->last_symbol ? length : next) - low;
  value -= low;
  for (; length < AC__MinLength; length <<= 8) value = value << 8 | instream->getByte();
  ++model->symbol_count[symbol];
  if (--model->symbols_until_update == 0) model->update();
  return symbol;
}
