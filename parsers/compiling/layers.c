/* The layers of `layers.py`. No row or sequence affects the result of another.

   A matrix is [width / 16][2 + depth][16] cells of 32 bits: each column's scale, the start of its
   sum, and its weights. A cell holds numbers of BITS bits: a float, or two or four integers, which
   are multiplied at once. A row's integers have ZERO added, if the instruction takes no sign. */

#define ROWS (LANES == 16 ? 4 : 6)
#define COLUMNS (LANES == 16 ? 64 : 16) /* With ROWS, as many sums as the registers hold. */
#define DEPTH(size) (((size) * BITS + 31) / 32)

#if BITS == 32
typedef float cell;
typedef floats cells;
#define PLUS_PRODUCT(sum, x, w) sum + x * w

INLINE float unit_of(const float *row, int64_t size) { return 1; }

INLINE void to_cells(cell *out, const float *row, int64_t size, float unit) {
    memcpy(out, row, size * sizeof(float));
}
#else
typedef int32_t __attribute__((may_alias)) cell;
typedef ints cells;
/* The instructions are named directly, since reading <immintrin.h> would double the compile time. */
#if BITS == 8
typedef uint8_t number;
#define NARROWED(x) ({ numbers bytes; __asm__("vpmovdb %1, %0" : "=v"(bytes) : "v"(x)); bytes; })
#define PLUS_PRODUCT(sum, x, w) ({ cells total = sum; \
    __asm__("vpdpbusd %2, %1, %0" : "+v"(total) : "v"((cells){0} + x), "v"(w)); total; })
#else
typedef int16_t number;
#define NARROWED(x) __builtin_convertvector(x, numbers)
/* If the addition is left to GCC, it runs out of registers and keeps some sums in memory. */
#define PLUS_PRODUCT(sum, x, w) ({ cells total = sum, pairs; \
    __asm__("vpmaddwd %3, %2, %1; vpaddd %1, %0, %0" \
            : "+v"(total), "=v"(pairs) : "v"(w), "v"((cells){0} + x)); total; })
#endif

/* What one step of a row's integers stands for. Positive floats are ordered like their bits. */
INLINE float unit_of(const float *row, int64_t size) {
    int32_t most = (float_bits){1e-20f}.bits;
#pragma omp simd reduction(max : most)
    for (int64_t k = 0; k < size; k++) most = LARGER(most, ((const cell *)row)[k] & INT32_MAX);
    return (float_bits){.bits = most}.value * (1.f / LEVELS);
}

INLINE void to_cells(cell *out, const float *restrict row, int64_t size, float unit) {
    typedef number numbers __attribute__((vector_size(LANES * BITS / 8), aligned(1), may_alias));
    float factor = 1 / unit;
    out[DEPTH(size) - 1] = 0;
    int64_t k = 0;
    for (; k + LANES <= size; k += LANES) {
        /* The sum is so large that its last bits are the nearest integer. */
        ints rounded = (ints)(VECTOR(row + k) * factor + (0x1.8p23f + ZERO));
        *(numbers *)((number *)out + k) = NARROWED(rounded);
    }
    for (; k < size; k++) ((number *)out)[k] = (int)rintf(row[k] * factor) + ZERO;
}
#endif

/* What `multiply` does for a row: out = base + in @ matrix. */
typedef struct { float *out; const float *base, *in; } Row;

INLINE void tile(const Row *rows, int count, const cell *in, const float *units, int64_t start,
                 int columns, int64_t depth, const cell *matrix) {
#define EACH                                                \
    _Pragma("GCC unroll 8") for (int r = 0; r < count; r++) \
    _Pragma("GCC unroll 32") for (int v = 0; v < columns / LANES; v++)
#define LINE(k) (matrix + (start + v * LANES / 16 * 16) * (2 + depth) + (k) * 16 + v * LANES % 16)
    cells totals[ROWS][128 / LANES];
    EACH totals[r][v] = *(cells *)LINE(1);
    for (int64_t k = 0; k < depth; k++)
        EACH totals[r][v] = PLUS_PRODUCT(totals[r][v], in[r * depth + k], *(cells *)LINE(2 + k));
    EACH VECTOR(rows[r].out + start + v * LANES) = VECTOR(rows[r].base + start + v * LANES)
        + __builtin_convertvector(totals[r][v], floats) * units[r] * VECTOR(LINE(0));
}

static void multiply(const Row *rows, int count, int64_t size, int64_t width, const cell *matrix) {
    int64_t depth = DEPTH(size), start = 0;
    _Alignas(64) cell in[ROWS * depth];
    float units[ROWS];
    for (int r = 0; r < count; r++) units[r] = unit_of(rows[r].in, size);
    for (int r = 0; r < count; r++) to_cells(in + r * depth, rows[r].in, size, units[r]);
#define TILES(columns)                                                                        \
    for (; columns <= COLUMNS && count == ROWS && start + columns <= width; start += columns) \
        tile(rows, ROWS, in, units, start, columns, depth, matrix);
    TILES(64) TILES(48) TILES(32) TILES(16)
    for (int r = 0; r < count; r++) {
        int64_t from = start;
        /* A row alone would wait for each sum, so it takes more columns at once. */
        for (; from + 8 * LANES <= width; from += 8 * LANES)
            tile(rows + r, 1, in + r * depth, units + r, from, 8 * LANES, depth, matrix);
        for (; from < width; from += 16)
            tile(rows + r, 1, in + r * depth, units + r, from, 16, depth, matrix);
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

/* out [parts][count] = the best column of `linear` in each part. Part p starts at starts[p]. */
void best(int64_t *out, const float *in, const cell *matrix, const float *bias,
          const int64_t *starts, int64_t count, int64_t size, int64_t width, int64_t parts) {
    _Alignas(64) float scores[ROWS * width];
    for (int64_t first = 0; first < count; first += ROWS) {
        int some = SMALLER(count - first, ROWS);
        linear(scores, in + first * size, matrix, bias, some, size, width);
        for (int64_t p = 0; p < parts; p++)
            for (int r = 0; r < some; r++)
                out[p * count + first + r] =
                    argmax(scores + r * width + starts[p], starts[p + 1] - starts[p]);
    }
}

/* `Convolution.forward`, with `in` and `out` [count][size]. */
void convolve(float *restrict out, const float *restrict in, const int64_t *paragraphs,
              const uint8_t *wanted, const cell *matrix, const float *bias, int64_t count,
              int64_t size, int64_t width, int64_t dilation) {
    _Alignas(64) float windows[ROWS][3][size], sums[ROWS][width];
    for (int64_t next = 0, items[ROWS]; next < count;) {
        int some = 0;
        for (; some < ROWS && next < count; some += wanted[next++]) items[some] = next;
        for (int r = 0; r < some; r++)
            for (int side = 0; side < 3; side++) {
                int64_t other = items[r] + (side - 1) * dilation;
                int seen = 0 <= other && other < count && paragraphs[other] == paragraphs[items[r]];
                if (seen) memcpy(windows[r][side], in + other * size, size * sizeof(float));
                else memset(windows[r][side], 0, size * sizeof(float));
            }
        linear(sums[0], windows[0][0], matrix, bias, some, 3 * size, width);
        for (int r = 0; r < some; r++)
#pragma omp simd
            for (int64_t j = 0; j < size; j++)
                out[items[r] * size + j] = windows[r][1][j] + LARGER(sums[r][j], 0);
    }
}

#if BITS == 32
#define TANGENT tangent
#else
/* Within 0.00005 of tanh, which is finer than the integers. It takes half the time of `tangent`. */
INLINE floats TANGENT(floats x) {
    __asm__("vmaxps %1, %0, %0" : "+v"(x) : "v"(spread(-5.f)));
    __asm__("vminps %1, %0, %0" : "+v"(x) : "v"(spread(5.f)));
    floats square = x * x, above = (square + 154.53805f) * square + 1515.7735f;
    return x * above / ((square * 19.244269f + 659.1539f) * square + 1515.9695f);
}
#endif

/* `run` is [6][padded]: the four gates in torch's order, the memory, and the state. */
static void update(float *run, int64_t padded) {
#define PART(n) VECTOR(run + n * padded + j)
#define GATE(n) (TANGENT(PART(n) * 0.5f) * 0.5f + 0.5f)
    for (int64_t j = 0; j < padded; j += LANES)
        PART(4) = GATE(1) * PART(4) + GATE(0) * TANGENT(PART(2));
    for (int64_t j = 0; j < padded; j += LANES) PART(5) = GATE(3) * TANGENT(PART(4));
}

/* One direction of an LSTM, over sequences that lie one after another. `step` is 1 or -1.

   The n-th element's input, already projected for both directions, is row n of `inputs`, or row
   index[n] if there is an index. Its state goes to row n of `out` [elements][2 * hidden]. ROWS
   sequences run at once, and the next takes the place of one that ends. */
static void lstm(float *out, const float *inputs, const int64_t *index, const int64_t *lengths,
                 const cell *matrix, int64_t sequences, int64_t hidden, int64_t step) {
    int64_t padded = (hidden + 15) / 16 * 16;
    _Alignas(64) float room[ROWS][6 * padded];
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
            int64_t row = index ? index[runs[r].place] : runs[r].place;
            const float *input = inputs + (2 * row + (step < 0)) * 4 * padded;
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

void bilstm(float *out, const float *inputs, const int64_t *index, const int64_t *lengths,
            const cell *rightward, const cell *leftward, int64_t sequences, int64_t hidden) {
    lstm(out, inputs, index, lengths, rightward, sequences, hidden, 1);
    lstm(out, inputs, index, lengths, leftward, sequences, hidden, -1);
}
