/* What generated code calls. Vectors are those of GCC and Clang, as wide as the flags allow. */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define LARGER(a, b) ((a) < (b) ? (b) : (a))
#define SMALLER(a, b) ((a) > (b) ? (b) : (a))
/* Both sides are read before the choice, so that it needs no branch. */
#define CHOSEN(test, a, b) ({ __auto_type yes = (a); __auto_type no = (b); (test) ? yes : no; })

#if defined(__AVX512F__)
#define LANES 16
#elif defined(__AVX2__)
#define LANES 8
#else
#define LANES 4
#endif

typedef float floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t ints __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
#define VECTOR(address) (*(floats *)(address))

INLINE floats blend(ints test, floats a, floats b) {
    return (floats)((test & (ints)a) | (~test & (ints)b));
}

INLINE floats spread(float x) { return x - (floats){0}; }

/* Half precision. It is a struct so that no arithmetic can be done on its bits by mistake. */
typedef struct { uint16_t bits; } bfloat16;
typedef union { float value; uint32_t bits; } float_bits;

INLINE float widened(bfloat16 x) { return (float_bits){.bits = (uint32_t)x.bits << 16}.value; }

INLINE bfloat16 narrowed(float x) {
    uint32_t bits = (float_bits){x}.bits;
    return (bfloat16){(bits + 0x7fff + (bits >> 16 & 1)) >> 16};
}

/* An index that is safe to use. Where torch would raise an error, `fault` is set. */
INLINE int64_t within(int64_t index, int64_t size, int wraps, int *fault) {
    index += wraps && index < 0 ? size : 0;
    int outside = (uint64_t)index >= (uint64_t)size;
    *fault |= outside;
    return outside ? 0 : index;
}

INLINE int64_t floored(int64_t a, int64_t b, int *fault) {
    *fault |= !b;
    return b ? a / b - (a % b && (a < 0) != (b < 0)) : 0;
}

/* Random numbers from 0 to below 1, by SplitMix64. */
static __thread uint64_t chance;
void seed(uint64_t number) { chance = number; }

INLINE float uniform(void) {
    uint64_t bits = chance += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return (bits >> 40) * 0x1p-24f;
}

/* Memory for the tensors of a step, as a chain of blocks. */
static void *take(void **chain, int64_t bytes, int *fault) {
    void **block = aligned_alloc(64, (bytes + 127) / 64 * 64);
    if (!block) return *fault = 1, NULL;
    *block = *chain, *chain = block;
    return (char *)block + 64;
}

static void release(void **chain) {
    for (void **next; chain; chain = next) next = *chain, free(chain);
}

/* e to the x, within rounding for x from -87 to 88: 2 to the n, times a series in the rest. */
INLINE floats exponential(floats x) {
    x = blend(x < -87.f, spread(-87.f), blend(x > 88.f, spread(88.f), x));
    floats shifted = x * 1.44269504f + 0x1.8p23f, n = shifted - 0x1.8p23f;
    floats r = x - n * 0.693359375f + n * 2.12194440e-4f;
    floats series = ((r * (1.f / 720) + 1.f / 120) * r + 1.f / 24) * r + 1.f / 6;
    series = ((series * r + 0.5f) * r + 1.f) * r + 1.f;
    return (floats)((ints)series + ((ints)shifted << 23));
}

INLINE floats sigmoid(floats x) { return 1.f / (1.f + exponential(-x)); }
INLINE floats tangent(floats x) { return 2.f * sigmoid(2.f * x) - 1.f; }

/* The vector at `start` in a row of n, with minus infinity beyond its end. */
INLINE floats part(const float *row, int64_t start, int64_t n) {
    if (start + LANES <= n) return VECTOR(row + start);
    floats rest = spread(-INFINITY);
    memcpy(&rest, row + start, (n - start) * sizeof(float));
    return rest;
}

/* out = function(row), where `out` may be `row` itself. */
#define each_vector(function, out, row, n)                          \
    for (int64_t j = 0; j < (n); j += LANES) {                      \
        floats result = function(part(row, j, n));                  \
        if (j + LANES <= (n)) VECTOR((out) + j) = result;           \
        else memcpy((out) + j, &result, ((n) - j) * sizeof(float)); \
    }

INLINE float highest(const float *row, int64_t n) {
    float best = -INFINITY;
    if (n < LANES) {
        for (int64_t j = 0; j < n; j++) best = LARGER(best, row[j]);
        return best;
    }
    floats most = VECTOR(row + n - LANES);
    for (int64_t j = 0; j + LANES < n; j += LANES)
        most = blend(most < VECTOR(row + j), VECTOR(row + j), most);
#pragma omp simd reduction(max : best)
    for (int j = 0; j < LANES; j++) best = LARGER(best, most[j]);
    return best;
}

/* Of at most 2 to the 24 bytes. Each becomes a number that also holds its place. */
INLINE int64_t argmax_of_bytes(const uint8_t *row, int64_t n) {
    uint32_t best = 0;
    for (uint32_t j = 0; j < n; j++) best = LARGER(best, (uint32_t)row[j] << 24 | (j ^ 0xffffff));
    return ~best & 0xffffff;
}

INLINE int64_t argmax(const float *row, int64_t n) {
    float best = highest(row, n);
    int first = n - 1;
#pragma omp simd reduction(min : first)
    for (int j = 0; j < (int)n; j++) {
        int place = row[j] == best ? j : (int)n;
        first = SMALLER(first, place);
    }
    return first;
}

INLINE void log_softmax(float *restrict out, const float *restrict row, int64_t n) {
    float most = highest(row, n), total = 0;
    floats totals = {0};
    for (int64_t j = 0; j < n; j += LANES) {
        floats x = part(row, j, n) - most;
        totals += blend(x < -80.f, spread(0), exponential(blend(x < -80.f, spread(0), x)));
    }
#pragma omp simd reduction(+ : total)
    for (int j = 0; j < LANES; j++) total += totals[j];
    total = logf(total);
    for (int64_t j = 0; j < n; j++) out[j] = row[j] - most - total;
}

INLINE void softmax(float *restrict out, const float *restrict row, int64_t n) {
    float most = highest(row, n), total = 0;
    floats totals = {0};
#define POWERS(x) ({ floats below = x - most; \
    below = blend(below < -80.f, spread(0), exponential(below)); totals += below; below; })
    each_vector(POWERS, out, row, n);
#pragma omp simd reduction(+ : total)
    for (int j = 0; j < LANES; j++) total += totals[j];
#define SHARES(x) x * (1 / total)
    each_vector(SHARES, out, out, n);
}

/* The k highest of a row, the best first. Of equal values, the earlier comes first. */
static void top(float *restrict best, int64_t *restrict places, int64_t k,
                const float *restrict row, int64_t n) {
    int64_t found = 0;
    for (int64_t start = 0; start < n; start += LANES) {
        int whole = found == k && start + LANES <= n;
        if (whole && highest(row + start, LANES) <= best[k - 1]) continue;
        for (int64_t j = start; j < SMALLER(start + LANES, n); j++) {
            if (found == k && !(row[j] > best[k - 1])) continue;
            int64_t place = found < k ? found++ : k - 1;
            for (; place && best[place - 1] < row[j]; place--)
                best[place] = best[place - 1], places[place] = places[place - 1];
            best[place] = row[j], places[place] = j;
        }
    }
}

/* Sums for one stretch of a row that is `width` wide, as many as the registers hold. */
#define STRETCH (LANES == 16 ? 24 : 12)
#define EACH_SUM \
    _Pragma("GCC unroll 24") for (int j = 0; j < STRETCH; j++) if (start + j * LANES < width)

INLINE void add_sums(float *out, const floats *totals, int64_t start, int64_t width) {
    EACH_SUM {
        float *place = out + start + j * LANES;
        if (start + (j + 1) * LANES <= width) VECTOR(place) += totals[j];
        else for (int lane = 0; lane < width % LANES; lane++) place[lane] += totals[j][lane];
    }
}

/* A bit for each of up to 64 numbers, which is set unless the number is zero. */
INLINE uint64_t nonzero(const float *row, int64_t n) {
    uint64_t bits = 0;
    int64_t k = 0;
#if LANES > 4
    typedef float eight __attribute__((vector_size(32), aligned(4), may_alias));
    for (; k + 8 <= n; k += 8)
        bits |= (uint64_t)__builtin_ia32_movmskps256((eight)(*(eight *)(row + k) != 0)) << k;
#endif
    for (; k < n; k++) bits |= (uint64_t)(row[k] != 0) << k;
    return bits;
}

/* out += row @ matrix. The matrix's rows are padded to a multiple of 16 floats.
   After a ReLU most of a row is zero, and what a zero would multiply is never read. */
INLINE void add_product(float *restrict out, int64_t width, const float *restrict row,
                        int64_t size, const float *restrict matrix) {
    int64_t stride = (width + 15) / 16 * 16;
#pragma GCC unroll 8
    for (int64_t start = 0; start < width; start += STRETCH * LANES) {
        floats totals[STRETCH] = {0};
        for (int64_t first = 0; first < size; first += 64) {
            uint64_t left = nonzero(row + first, SMALLER(size - first, 64));
            for (; left; left &= left - 1) {
                int64_t k = first + __builtin_ctzll(left);
                EACH_SUM totals[j] += row[k] * VECTOR(matrix + k * stride + start + j * LANES);
            }
        }
        add_sums(out, totals, start, width);
    }
}

/* out += the rows of a table that begin at these shifts. The width is a multiple of LANES. */
INLINE void add_rows(float *restrict out, int64_t width, const float *restrict table,
                     const int64_t *shifts, int64_t rows) {
#pragma GCC unroll 8
    for (int64_t start = 0; start < width; start += STRETCH * LANES) {
        floats totals[STRETCH] = {0};
        for (int64_t k = 0; k < rows; k++)
            EACH_SUM totals[j] += VECTOR(table + shifts[k] + start + j * LANES);
        add_sums(out, totals, start, width);
    }
}
