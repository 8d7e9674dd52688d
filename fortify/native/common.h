/* What all the compiled loops share. */
#include <stdint.h>
#include <string.h>

/* Where the loader can choose, a function is compiled both with and without AVX2. */
#if defined(_WIN32)
#define EXPORT __declspec(dllexport) int64_t
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define EXPORT __attribute__((target_clones("avx2", "default"))) int64_t
#else
#define EXPORT int64_t
#endif

#define INLINE static inline __attribute__((always_inline))

/* Four doubles that are worked on at once, and the outcome of comparing them. */
enum { LANES = 4 };
typedef double Lanes __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t Flags __attribute__((vector_size(32), aligned(8), may_alias));

INLINE Lanes positive_part(Lanes x) { return (Lanes)((Flags)x & (x > 0)); }
INLINE double sum_of(Lanes x) { return (x[0] + x[1]) + (x[2] + x[3]); }
INLINE int any_of(Flags x) { return ((x[0] | x[1]) | (x[2] | x[3])) != 0; }

/* For hash tables: a scrambled word, and the first power of 2 above a number. */
INLINE uint64_t mixed(uint64_t x) {
    x = (x ^ x >> 32) * 0x9E3779B97F4A7C15u;
    return x ^ x >> 29;
}
INLINE int64_t power_of_two(int64_t number) {
    return (int64_t)2 << (63 - __builtin_clzll(number | 1));
}
