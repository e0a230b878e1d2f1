// Scores least squares under the adaptive bisquare at many counts, in one walk over each row's neighbours.
// After a change: python -m tools.kernel write
//
// With g = h² − d², a weight is g²/h⁴. When h² grows by δ, Σg²v grows by 2δ·Σgv + δ²·Σv, and by the
// neighbours that enter. Every weight in these sums is positive, so single precision loses nothing to
// cancellation.

typedef unsigned int Whole;
typedef float Four __attribute__((vector_size(16), aligned(4)));
typedef int Flags __attribute__((vector_size(16), aligned(4)));
typedef double FourWide __attribute__((vector_size(32), aligned(8)));
typedef Whole Keys __attribute__((vector_size(16), aligned(4)));

// A key is a squared distance below 2 and, under a mask, a row's number: NumPy sorts integers several times
// faster than it argsorts. With LEAST added, all distances share their first four bits, which are dropped.
#define LEAST 0x1p-31f
#define SHARED_BITS 0x30000000u

// The fields of both tasks are in the order of the arguments in running.py.
typedef struct {
    // (row, col), where there are `fours` times four cols.
    Keys *keys;
    // (row, axis) and (axis, col).
    const double *own;
    const FourWide *others;
    Whole rows, fours, axes, mask, halvings;
} Ranking;

// The lanes are still to be added up.
typedef struct {
    FourWide rss, trace, cv, doubtful;
} Totals;

typedef struct {
    // One for each count.
    Totals *totals;
    // (row, neighbour), the nearest first.
    const Whole *keys;
    // Lines of `width` fours: the upper triangle of x·x', then x·y.
    const Four *values;
    // For each row: x, y, and 1 if other rows can predict it.
    const float *own;
    // Rising.
    const Whole *counts;
    // The least share of a column that the earlier ones may leave, and the least 1 − S_ii.
    const float *floors;
    Whole rows, neighbours, mask, width, terms, candidates;
    Four *room;
} Task;

// From sin² of an angle to the angle's square. The series holds up to 0.25; each halving reaches further.
static Four to_arcs(Four sine, Whole halvings) {
    while (halvings--) sine /= 2 + 2 * __builtin_elementwise_sqrt(__builtin_elementwise_abs(1 - sine));
    const Four tail = 4.f / 35 + sine * (128.f / 1575 + sine * (512.f / 8316));
    return sine * (1 + sine * (1.f / 3 + sine * (8.f / 45 + sine * tail)));
}

// With three axes, the points lie on a sphere of diameter 1.
__attribute__((export_name("rank"))) void rank(const Ranking *given) {
    const Ranking task = *given;
    Keys *keys = task.keys;
    for (const double *own = task.own; own < task.own + task.rows * task.axes; own += task.axes) {
        const double x = own[0], y = own[1], z = own[task.axes - 1];
        Keys numbers = {0, 1, 2, 3};
        for (const FourWide *other = task.others; other < task.others + task.fours; other++, numbers += 4) {
            // Near points' differences need double precision.
            Four squared = __builtin_convertvector(other[0] - x, Four);
            const Four north = __builtin_convertvector(other[task.fours] - y, Four);
            squared = squared * squared + north * north;
            if (task.axes == 3) {
                const Four up = __builtin_convertvector(other[2 * task.fours] - z, Four);
                squared = to_arcs(squared + up * up, task.halvings);
            }
            *keys++ = ((Keys)(squared + LEAST) << 4 & ~task.mask) | numbers;
        }
    }
}

// Σg²v at every count, for `fours` columns of four, but without the neighbours that only the last has.
// With three fours at most, the sums stay in registers.
static inline __attribute__((always_inline)) void walk(
    const Task *task, const float *squared, const Four **lines, Whole column, Whole fours, Four *out) {
    Four plain[3] = {0}, linear[3] = {0}, square[3] = {0};
    const Whole *counts = task->counts, candidates = task->candidates, width = task->width;
    float reach = 0;
    for (Whole c = 0, j = 0; c < candidates; c++, out += width) {
        const float grown = squared[counts[c] - 1] - reach;
        reach = squared[counts[c] - 1];
        for (Whole f = 0; f < fours; f++) {
            const Four wider = linear[f] + grown * plain[f];
            square[f] += grown * (linear[f] + wider);
            linear[f] = wider;
        }
        for (const Whole end = c + 1 < candidates ? counts[c] : 0; j < end; j++) {
            const float gap = reach - squared[j];
            const Four *line = lines[j] + column;
            for (Whole f = 0; f < fours; f++) {
                const Four once = gap * line[f];
                plain[f] += line[f], linear[f] += once, square[f] += gap * once;
            }
        }
        for (Whole f = 0; f < fours; f++) out[column + f] = square[f];
    }
}

// Those last neighbours serve no wider count, so they need one sum and not three.
static inline __attribute__((always_inline)) void finish(
    const float *squared, const Four **lines, Whole j, Whole end, Whole column, Whole fours, Four *out) {
    Four square[5] = {0};
    for (const float reach = squared[end - 1]; j < end; j++) {
        const float gap = reach - squared[j];
        for (Whole f = 0; f < fours; f++) square[f] += gap * gap * lines[j][column + f];
    }
    for (Whole f = 0; f < fours; f++) out[column + f] += square[f];
}

// One row's sums times h⁴, and its h² in every fourth place of `reaches`.
static void add_up(const Task *task, Whole row, Four *room, Four *sums, float *reaches) {
    const Whole last = task->candidates - 1, most = task->counts[last], mask = task->mask, width = task->width;
    const Whole *restrict keys = task->keys + row * task->neighbours;
    const Four *values = task->values;
    float *restrict squared = (float *)room;
    const Four **restrict lines = (const Four **)(squared + most);
    for (Whole j = 0; j < most; j++) {
        const Whole bits = (keys[j] & ~mask) >> 4 | SHARED_BITS;
        __builtin_memcpy(squared + j, &bits, sizeof bits);
        lines[j] = values + (keys[j] & mask) * width;
    }
    Whole column = 0;
    for (; column + 3 <= width; column += 3) walk(task, squared, lines, column, 3, sums);
    if (width - column == 2) walk(task, squared, lines, column, 2, sums);
    if (width - column == 1) walk(task, squared, lines, column, 1, sums);
    const Whole first = last ? task->counts[last - 1] : 0;
    sums += last * width;
    for (column = 0; column + 5 <= width; column += 5) finish(squared, lines, first, most, column, 5, sums);
    for (; column + 2 <= width; column += 2) finish(squared, lines, first, most, column, 2, sums);
    if (column < width) finish(squared, lines, first, most, column, 1, sums);
    for (Whole c = 0; c <= last; c++) reaches[4 * c] = squared[task->counts[c] - 1] - LEAST;
}

// As linalg.own_fits, with one system in each lane: x'A⁻¹b and x'A⁻¹x, and whether A is far from singular.
static Flags eliminate(
    Whole size, float floor, Four *system, const Four *own, Four *x, Four *least, Four *fitted, Four *form) {
    Four *line = system, *right = system + size * (size + 1) / 2;
    for (Whole k = 0; k < size; line += size - k++) least[k] = floor * line[0], x[k] = own[k];
    Flags sound = {-1, -1, -1, -1};
    *fitted = *form = (Four){0};
    line = system;
    for (Whole k = 0; k < size; line += size - k++) {
        sound &= line[0] > least[k];
        const Four inverse = 1 / line[0], scaled = x[k] * inverse;
        *fitted += scaled * right[k], *form += scaled * x[k];
        Four *later = line + size - k;
        for (Whole j = 1; j < size - k; j++) {
            const Four factor = line[j] * inverse;
            for (Whole i = j; i < size - k; i++) *later++ -= factor * line[i];
            right[k + j] -= factor * right[k], x[k + j] -= factor * x[k];
        }
    }
    return sound;
}

// Four rows' sums, `apart` from each other, become one system with a row in each lane.
static void interleave(const Four *sums, Whole apart, Whole width, Four *system) {
    for (Whole f = 0; f < width; f++, sums++, system += 4) {
        const Four a = sums[0], b = sums[apart], c = sums[2 * apart], d = sums[3 * apart];
        for (int i = 0; i < 4; i++) system[i] = (Four){a[i], b[i], c[i], d[i]};
    }
}

static FourWide where(Flags wanted, Four values) {
    return __builtin_convertvector((Four)(wanted & (Flags)values), FourWide);
}

__attribute__((export_name("score"))) void score(const Task *given) {
    const Task task = *given;
    const Whole size = task.terms, width = task.width, apart = task.candidates * width;
    const float least_share = task.floors[0], least_spare = task.floors[1];
    Four *sums = task.room, *reaches = sums + 4 * apart, *system = reaches + task.candidates;
    Four *own = system + 4 * width, *least = own + size + 2, *x = least + size, *room = x + size;
    for (Whole c = 0; c < task.candidates; c++) task.totals[c] = (Totals){0};
    for (Whole first = 0; first < task.rows; first += 4) {
        // Spare lanes repeat a row.
        const Flags counted = (Keys){0, 1, 2, 3} + first < task.rows;
        for (Whole lane = 0; lane < 4; lane++) {
            const Whole row = first + lane < task.rows ? first + lane : first;
            add_up(&task, row, room, sums + lane * apart, (float *)reaches + lane);
            for (Whole k = 0; k < size + 2; k++) own[k][lane] = task.own[row * (size + 2) + k];
        }
        const Flags predictable = own[size + 1] > 0;
        for (Whole c = 0; c < task.candidates; c++) {
            Four fitted, form;
            interleave(sums + c * width, apart, width, system);
            Flags sound = eliminate(size, least_share, system, own, x, least, &fitted, &form);
            const Four leverage = form * reaches[c] * reaches[c], spare = 1 - leverage;
            const Four error = own[size] - fitted, left_out = error / spare;
            sound &= (reaches[c] > LEAST) & (~predictable | (spare > least_spare));
            Totals *totals = task.totals + c;
            totals->rss += where(counted, error * error), totals->trace += where(counted, leverage);
            totals->cv += where(counted & predictable, left_out * left_out);
            totals->doubtful += where(counted & ~sound, (Four){1, 1, 1, 1});
        }
    }
}
