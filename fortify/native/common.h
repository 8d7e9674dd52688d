/* What all the compiled loops share. Their structs and functions are declared for Python in the
 * modules *_loops.py, and tests/native checks that the two sides agree. */
#include <stdint.h>
#include <string.h>

/* EXPORT marks a function that Python calls. Where the loader can choose between versions, the
 * function is compiled both with and without AVX2. */
#if defined(_WIN32)
#define EXPORT __declspec(dllexport) int64_t
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(SANITIZED)
#define EXPORT __attribute__((target_clones("avx2", "default"))) int64_t
#else
#define EXPORT int64_t
#endif

/* Helpers are inlined, so that they get their caller's instruction set. With the sanitizers' checks
 * in every copy, that would take minutes to compile. */
#ifdef SANITIZED
#define INLINE static inline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

/* Python notices Ctrl-C and the time limit only between calls, so a long loop returns after a
 * number of rounds that takes about a tenth of a second, and is called again. `make sanitize`
 * divides that number, so that small tests reach the code that pauses and resumes. */
#ifdef SANITIZED
#define PER_CALL(rounds) ((rounds) >> 14)
#else
#define PER_CALL(rounds) (rounds)
#endif

/* Four doubles that are worked on at once, and the outcome of comparing them. */
enum { LANES = 4 };
typedef double Lanes __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t Flags __attribute__((vector_size(32), aligned(8), may_alias));

INLINE Lanes positive_part(Lanes x) { return (Lanes)((Flags)x & (x > 0)); }
INLINE double sum_of(Lanes x) { return (x[0] + x[1]) + (x[2] + x[3]); }
INLINE int any_of(Flags x) { return ((x[0] | x[1]) | (x[2] | x[3])) != 0; }

INLINE int64_t smaller(int64_t a, int64_t b) { return a < b ? a : b; }

/* A multiplicative hash of a word. The multiplier is 2^64 divided by the golden ratio. */
INLINE uint64_t mixed(uint64_t x) {
    x = (x ^ x >> 32) * 0x9E3779B97F4A7C15u;
    return x ^ x >> 29;
}

/* A hash of a word in which every bit counts everywhere: the two halves of its whole product. */
INLINE uint64_t folded_product(uint64_t x) {
    const unsigned __int128 product = (unsigned __int128)x * 0x9E3779B97F4A7C15u;
    return product ^ product >> 64;
}

/* The first power of 2 above a number, as the size of a hash table. */
INLINE int64_t power_of_two(int64_t number) {
    return (int64_t)2 << (63 - __builtin_clzll(number | 1));
}
