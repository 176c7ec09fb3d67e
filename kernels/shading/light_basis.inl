// The functions of the light that relightable images are sums of, for lanes or for doubles.

/// 6 terms are PTM's, and 4, 9 or 16 the hemispherical harmonics in the order and signs of .rti files. The light has
/// length 1, and z is not negative.
template <int kTerms, class T>
VESTIGE_HD void light_basis(T x, T y, T z, T* terms) {
  if constexpr (kTerms == 6) {
    terms[0] = x * x;
    terms[1] = y * y;
    terms[2] = x * y;
    terms[3] = x;
    terms[4] = y;
    terms[5] = 1.0f;
  } else {
    // a + ib is sqrt(z - z^2) exp(i azimuth), so its powers give the other orders without trigonometry.
    const T shrink = sqrt(z / (z + 1.0f));
    const T a = x * shrink;
    const T b = y * shrink;
    const T t = z * 2.0f - 1.0f;
    terms[0] = 0.39894228f;
    terms[1] = a * 1.38197660f;
    terms[2] = t * 0.69098830f;
    terms[3] = b * 1.38197660f;
    if constexpr (kTerms > 4) {
      const T q = z - z * z;
      terms[4] = (b * b - a * a) * 3.09019362f;
      terms[5] = t * a * 3.09019362f;
      terms[6] = (1.0f - q * 6.0f) * 0.89206206f;
      terms[7] = t * b * 3.09019362f;
      terms[8] = a * b * -6.18038723f;
      if constexpr (kTerms > 9) {
        terms[9] = a * (a * a - b * b * 3.0f) * 6.67558118f;
        terms[10] = t * (b * b - a * a) * 8.17588381f;
        terms[11] = a * (1.0f - q * 5.0f) * 5.17088295f;
        terms[12] = t * (1.0f - q * 10.0f) * 1.05550206f;
        terms[13] = b * (1.0f - q * 5.0f) * 5.17088295f;
        terms[14] = t * a * b * -16.35176762f;
        terms[15] = b * (a * a * 3.0f - b * b) * 6.67558118f;
      }
    }
  }
}
