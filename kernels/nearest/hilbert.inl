// A point's position on a Hilbert curve, by Skilling's transform (AIP Conf. Proc. 707, 2004). Unlike the Morton curve
// it never jumps, so runs of sorted points have tight boxes.

struct CurveKey {
  Int high, low;  // 30 bits each.
};

VESTIGE_HD Int spread_ten_bits(Int bits) {
  bits = (bits | (bits << 16)) & 0x030000ff;
  bits = (bits | (bits << 8)) & 0x0300f00f;
  bits = (bits | (bits << 4)) & 0x030c30c3;
  return (bits | (bits << 2)) & 0x09249249;
}

VESTIGE_HD CurveKey hilbert_key(const CurveFrame& frame, Real3 point_m) {
  const Real3 cell = (point_m - splat(frame.low_m)) * frame.cells_per_m;
  Int x = truncate_to_int(clamp(cell.x, 0.0f, 1048575.0f));
  Int y = truncate_to_int(clamp(cell.y, 0.0f, 1048575.0f));
  Int z = truncate_to_int(clamp(cell.z, 0.0f, 1048575.0f));
  for (int bit = 1 << 19; bit > 1; bit >>= 1) {
    const Int below = bit - 1;
    const auto reflect_or_exchange = [&](Int& other) {
      const Mask exchange = (other & bit) == 0;
      const Int swapped = select(exchange, (x ^ other) & below, Int(0));
      x = x ^ select(exchange, swapped, below);
      other = other ^ swapped;
    };
    x = x ^ select((x & bit) == 0, Int(0), below);
    reflect_or_exchange(y);
    reflect_or_exchange(z);
  }
  y = y ^ x;
  z = z ^ y;
  Int parity = z >> 1;
  for (int shift = 1; shift < 32; shift *= 2) parity = parity ^ (parity >> shift);
  const auto interleave = [&](int shift) {
    return (spread_ten_bits(((x ^ parity) >> shift) & 1023) << 2) |
           (spread_ten_bits(((y ^ parity) >> shift) & 1023) << 1) | spread_ten_bits(((z ^ parity) >> shift) & 1023);
  };
  return {interleave(10), interleave(0)};
}
