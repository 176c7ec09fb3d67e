// From sums to codes and from codes to bytes, over lanes.

VESTIGE_HD Int round_into(Real value, float highest) { return round_to_int(clamp(value, 0.0f, highest)); }
VESTIGE_HD Int to_code(Real sum) { return round_into(sum, static_cast<float>(kMaxCode)); }
VESTIGE_HD Int to_byte(Int code, ByteScale scale) {
  return round_into(to_real(code) * scale.gain + scale.offset, 255.0f);
}
