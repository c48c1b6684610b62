/* What compilers spell differently, and the index check of the test build. */
#ifndef SINTERKIT_PORTABLE_H
#define SINTERKIT_PORTABLE_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#if defined(_MSC_VER)
#include <intrin.h>
#define SINTERKIT_INLINE static __forceinline
static inline int sinterkit_lowest_bit(uint64_t word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
}
static inline void sinterkit_prefetch(const void *address) { (void)address; }
#else
#define SINTERKIT_INLINE static inline __attribute__((always_inline))
static inline int sinterkit_lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
static inline void sinterkit_prefetch(const void *address) { __builtin_prefetch(address); }
#endif

/* Baseline x86-64 has no instruction for this, and the builtin would call a library. */
static inline int sinterkit_count_bits(uint64_t word) {
#if defined(__POPCNT__) || defined(__aarch64__)
    return __builtin_popcountll(word);
#else
    word -= (word >> 1) & 0x5555555555555555ULL;
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL);
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL;
    return (int)((word * 0x0101010101010101ULL) >> 56);
#endif
}

static inline size_t sinterkit_checked(size_t index, size_t size) {
#if SINTERKIT_BOUNDS_CHECKS
    if (index >= size) {
        fprintf(stderr, "sinterkit: index %zu is outside a buffer of %zu\n", index, size);
        abort();
    }
#endif
    (void)size;
    return index;
}

#endif
