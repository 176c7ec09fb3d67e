// A query a lane. Half a squared distance, less the query's own part, is |c|^2 / 2 - q.c: one product for each entry.

struct BestTwo {
  Real best, second;
  Int index;
};

/// `query` and `group` point into interleaved descriptors. The group's first is candidate number `first`. The queries
/// of each of `found` lie `apart` from the last's, and share its loads of the candidates.
template <int kParts>
VESTIGE_HD void try_group(const float* query, int apart, const float* group, int length, int first,
                          BestTwo (&found)[kParts]) {
  Real sums[kParts * kCandidatesAtOnce];
  VESTIGE_UNROLL
  for (int i = 0; i < kParts * kCandidatesAtOnce; ++i) sums[i] = group[length * kCandidatesAtOnce + i / kParts];
  for (int entry = 0; entry < length; ++entry, query += kQueriesAtOnce, group += kCandidatesAtOnce) {
    VESTIGE_UNROLL
    for (int i = 0; i < kParts * kCandidatesAtOnce; ++i)
      sums[i] = sums[i] - load(query + i % kParts * apart) * group[i / kParts];
  }
  VESTIGE_UNROLL
  for (int i = 0; i < kParts * kCandidatesAtOnce; ++i) {
    BestTwo& two = found[i % kParts];
    two.index = select(sums[i] < two.best, Int(first + i / kParts), two.index);
    two.second = min(two.second, max(two.best, sums[i]));
    two.best = min(two.best, sums[i]);
  }
}

VESTIGE_HD Real squared_distance_of(Real score, const float* query, int length) {
  return max((score + load(query + length * kQueriesAtOnce)) * 2.0f, Real(0.0f));
}

VESTIGE_HD const float* find_query(const float* queries, int length, std::size_t i) {
  return queries + i / kQueriesAtOnce * kQueriesAtOnce * (length + 1) + i % kQueriesAtOnce;
}
