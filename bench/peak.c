/* Multiply-adds that wait for nothing, on vectors of BYTES bytes: the most that a core can do. */
typedef double vector __attribute__((vector_size(BYTES)));

double multiply_adds(long count, double factor) {
  enum { CHAINS = 12 };
  vector sums[CHAINS], total = {0};
  for (int k = 0; k < CHAINS; ++k) sums[k] = total + (double)k;
  for (long done = 0; done < count; done += CHAINS * BYTES / 8) {
#pragma GCC unroll 12
    for (int k = 0; k < CHAINS; ++k) sums[k] = sums[k] * factor + factor;
  }
  for (int k = 0; k < CHAINS; ++k) total += sums[k];
  double result = 0;
  for (int lane = 0; lane < BYTES / 8; ++lane) result += total[lane];
  return result;
}
