// A query a lane. Half a squared distance, less the query's own part, is |c|^2 / 2 - q.c: one product for each entry.

struct BestTwo {
  Real best, second;
  Int index;

  /// `query` and `group` point into interleaved descriptors. The group's first is candidate number `first`.
  VESTIGE_HD void add(const float* query, const float* group, int length, int first) {
    Real sums[kCandidatesAtOnce];
    VESTIGE_UNROLL
    for (int i = 0; i < kCandidatesAtOnce; ++i) sums[i] = group[length * kCandidatesAtOnce + i];
    for (int entry = 0; entry < length; ++entry) {
      const Real value = load(query + entry * kQueriesAtOnce);
      VESTIGE_UNROLL
      for (int i = 0; i < kCandidatesAtOnce; ++i) sums[i] = sums[i] - value * group[entry * kCandidatesAtOnce + i];
    }
    VESTIGE_UNROLL
    for (int i = 0; i < kCandidatesAtOnce; ++i) {
      index = select(sums[i] < best, Int(first + i), index);
      second = min(second, max(best, sums[i]));
      best = min(best, sums[i]);
    }
  }
};

VESTIGE_HD Real squared_distance_of(Real score, const float* query, int length) {
  return max((score + load(query + length * kQueriesAtOnce)) * 2.0f, Real(0.0f));
}

VESTIGE_HD const float* find_query(const float* queries, int length, std::size_t i) {
  return queries + i / kQueriesAtOnce * kQueriesAtOnce * (length + 1) + i % kQueriesAtOnce;
}
