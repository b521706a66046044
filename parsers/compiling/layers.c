/* Linear layers and LSTMs, for `layers.py`. No row or sequence affects the result of another.

   A matrix is [width / 16][1 + depth][16] cells of 32 bits: each column's scale, then its weights.
   A cell holds numbers of BITS bits: a float, or two or four integers, multiplied at once.
   Integer weights of 8 bits have 128 added, since the instruction takes them without a sign. */

#define ROWS (LANES == 16 ? 4 : 6)
#define COLUMNS (LANES == 16 ? 64 : 16) /* With ROWS, as many sums as the registers hold. */
#define DEPTH(size) (((size) * BITS + 31) / 32)

/* How to read a row's cells: what one unit of them stands for, and where its sums start. */
typedef struct { float unit; int32_t start; } Scale;

#if BITS == 32
typedef float cell;
typedef floats cells;
#define PLUS_PRODUCT(sum, x, w) sum + x * w

INLINE Scale to_cells(cell *out, const float *row, int64_t size) {
    memcpy(out, row, size * sizeof(float));
    return (Scale){1, 0};
}
#else
typedef int32_t __attribute__((may_alias)) cell;
typedef ints cells;
/* The instructions are named directly, since reading <immintrin.h> would double the compile time. */
#if BITS == 8
typedef int8_t number;
#define PLUS_PRODUCT(sum, x, w) ({ cells total = sum; \
    __asm__("vpdpbusd %2, %1, %0" : "+v"(total) : "v"(w), "v"((cells){0} + x)); total; })
#else
typedef int16_t number;
/* If the addition is left to GCC, it runs out of registers and keeps some sums in memory. */
#define PLUS_PRODUCT(sum, x, w) ({ cells total = sum, pairs; \
    __asm__("vpmaddwd %3, %2, %1; vpaddd %1, %0, %0" \
            : "+v"(total), "=v"(pairs) : "v"(w), "v"((cells){0} + x)); total; })
#endif

INLINE Scale to_cells(cell *out, const float *restrict row, int64_t size) {
    typedef number numbers __attribute__((vector_size(LANES * BITS / 8), aligned(1), may_alias));
    float most = 1e-20f;
#pragma omp simd reduction(max : most)
    for (int64_t k = 0; k < size; k++) most = LARGER(most, fabsf(row[k]));
    out[DEPTH(size) - 1] = 0;
    float factor = LEVELS / most;
    int32_t total = 0;
    ints totals = {0};
    int64_t k = 0;
    for (; k + LANES <= size; k += LANES) {
        ints rounded = (ints)(VECTOR(row + k) * factor + 0x1.8p23f) - (ints)spread(0x1.8p23f);
        *(numbers *)((number *)out + k) = __builtin_convertvector(rounded, numbers);
        totals += rounded;
    }
    for (; k < size; k++) total += ((number *)out)[k] = (int)rintf(row[k] * factor);
#pragma omp simd reduction(+ : total)
    for (int j = 0; j < LANES; j++) total += totals[j];
    return (Scale){most / LEVELS, BITS == 8 ? -128 * total : 0};
}
#endif

/* What `multiply` does for a row: out = base + in @ matrix. */
typedef struct { float *out; const float *base, *in; } Row;

INLINE void tile(const Row *rows, int count, const cell *in, const Scale *scales, int64_t start,
                 int columns, int64_t depth, const cell *matrix) {
#define EACH                                                \
    _Pragma("GCC unroll 8") for (int r = 0; r < count; r++) \
    _Pragma("GCC unroll 32") for (int v = 0; v < columns / LANES; v++)
#define LINE(k) (matrix + (start + v * LANES / 16 * 16) * (1 + depth) + (k) * 16 + v * LANES % 16)
    cells totals[ROWS][128 / LANES];
    EACH totals[r][v] = (cells){0} + (cell)scales[r].start;
    for (int64_t k = 0; k < depth; k++)
        EACH totals[r][v] = PLUS_PRODUCT(totals[r][v], in[r * depth + k], *(cells *)LINE(1 + k));
    EACH VECTOR(rows[r].out + start + v * LANES) = VECTOR(rows[r].base + start + v * LANES)
        + __builtin_convertvector(totals[r][v], floats) * scales[r].unit * VECTOR(LINE(0));
}

static void multiply(const Row *rows, int count, int64_t size, int64_t width, const cell *matrix) {
    int64_t depth = DEPTH(size), start = 0;
    cell in[ROWS * depth];
    Scale scales[ROWS];
    for (int r = 0; r < count; r++) scales[r] = to_cells(in + r * depth, rows[r].in, size);
    for (; count == ROWS && start + COLUMNS <= width; start += COLUMNS)
        tile(rows, ROWS, in, scales, start, COLUMNS, depth, matrix);
    for (; COLUMNS > 32 && count == ROWS && start + 32 <= width; start += 32)
        tile(rows, ROWS, in, scales, start, 32, depth, matrix);
    for (; count == ROWS && start < width; start += 16)
        tile(rows, ROWS, in, scales, start, 16, depth, matrix);
    for (int r = 0; r < count; r++) {
        int64_t from = start;
        /* A row alone would wait for each sum, so it takes more columns at once. */
        for (; from + 8 * LANES <= width; from += 8 * LANES)
            tile(rows + r, 1, in + r * depth, scales + r, from, 8 * LANES, depth, matrix);
        for (; from < width; from += 16)
            tile(rows + r, 1, in + r * depth, scales + r, from, 16, depth, matrix);
    }
}

/* out [count][width] = bias + in [count][size] @ matrix. */
void linear(float *out, const float *in, const cell *matrix, const float *bias, int64_t count,
            int64_t size, int64_t width) {
    Row rows[ROWS];
    for (int64_t first = 0; first < count; first += ROWS) {
        int some = SMALLER(count - first, ROWS);
        for (int r = 0; r < some; r++)
            rows[r] = (Row){out + (first + r) * width, bias, in + (first + r) * size};
        multiply(rows, some, size, width, matrix);
    }
}

/* `run` is [6][padded]: the four gates in torch's order, the memory, and the state. */
static void update(float *run, int64_t padded) {
#define PART(n) VECTOR(run + n * padded + j)
    for (int64_t j = 0; j < padded; j += LANES)
        PART(4) = sigmoid(PART(1)) * PART(4) + sigmoid(PART(0)) * tangent(PART(2));
    for (int64_t j = 0; j < padded; j += LANES) PART(5) = sigmoid(PART(3)) * tangent(PART(4));
}

/* One direction of an LSTM, over sequences that lie one after another. `step` is 1 or -1.

   The n-th element's input, already projected, is row index[n] of `inputs`, and its state goes to
   row n of `out` [elements][2 * hidden]. ROWS sequences run at once, and the next takes the place
   of one that ends. */
void lstm(float *out, const float *inputs, const int64_t *index, const int64_t *lengths,
          const cell *matrix, int64_t sequences, int64_t hidden, int64_t step) {
    int64_t padded = (hidden + 15) / 16 * 16;
    float room[ROWS][6 * padded] __attribute__((aligned(64)));
    struct { int64_t place, left; float *parts; } runs[ROWS], ended;
    Row rows[ROWS];
    for (int r = 0; r < ROWS; r++) runs[r].parts = room[r];
    for (int64_t next = 0, start = 0, running = 0; running || next < sequences;) {
        for (; running < ROWS && next < sequences; start += lengths[next++]) {
            runs[running].left = lengths[next];
            runs[running].place = step > 0 ? start : start + lengths[next] - 1;
            memset(runs[running].parts + 4 * padded, 0, 2 * padded * sizeof(float));
            running += lengths[next] > 0;
        }
        for (int r = 0; r < running; r++) {
            const float *input = inputs + index[runs[r].place] * 4 * padded;
            rows[r] = (Row){runs[r].parts, input, runs[r].parts + 5 * padded};
        }
        multiply(rows, running, hidden, 4 * padded, matrix);
        for (int r = running - 1; r >= 0; r--) {
            update(runs[r].parts, padded);
            float *target = out + (2 * runs[r].place + (step < 0)) * hidden;
            memcpy(target, rows[r].in, hidden * sizeof(float));
            runs[r].place += step;
            if (!--runs[r].left) ended = runs[r], runs[r] = runs[--running], runs[running] = ended;
        }
    }
}
