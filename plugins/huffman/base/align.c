/* Fits a block to its base cell by cell, and cuts it into spans.
 *
 * The upper bytes of a number stay near those of its last value. So a stretch has found its
 * counterpart where the bytes are clearly nearer to each other than to their neighbours. */
#include "plugins/huffman/base/align.h"

enum {
    GLANCE = 256,  /* What is compared of a cell that is expected to fit as the one before. */
    WINDOW = 1024, /* And what is compared to be sure. */

    /* How much nearer a counterpart must be, for every 64 bytes. Chance gives a window a sixth of
     * this. */
    MARGIN = 88,

    PROBE_SHARE = 7, /* A search looks closer where a probe is nearer by one part in this many. */
    GLANCE_AHEAD = 4 * BASE_CELL,
    LEAST_FITTING_SHARE = 16, /* Fewer cells than one in so many may fit by chance. */

    RING = 512, /* A search goes outwards by this much on either side in turn. */
    LEAST_SAME = 256,
    LONGEST_SPAN = BASE_SECTION / 2
};

struct aligner {
    const struct base_kernels *kernels;
    const struct base_pair *pair;
    struct base_fit fit; /* The last one that had a counterpart. */
};

struct distance {
    uint32_t lanes[BASE_LANES];
    uint32_t mean; /* For 64 bytes. */
};

static struct distance measure(const struct aligner *aligner, size_t at, const uint8_t *other,
                               size_t size)
{
    struct distance distance;
    aligner->kernels->compare(distance.lanes, aligner->pair->in + at, other, size);
    const uint32_t *const lanes = distance.lanes;
    distance.mean = (lanes[0] + lanes[1] + lanes[2] + lanes[3]) / (uint32_t)(size / 64);
    return distance;
}

/* NULL if it is not all in the base. */
static const uint8_t *counterpart(const struct base_pair *pair, size_t at, size_t size,
                                  int64_t shift)
{
    const int64_t base_at = (int64_t)at + shift;
    return base_at >= 0 && (size_t)base_at + size <= pair->base_size ? pair->base + base_at : NULL;
}

static uint32_t gap(uint32_t a, uint32_t b)
{
    return a > b ? a - b : b - a;
}

/* Narrow numbers make every other lane alike. A number's lowest byte has changed the most, and
 * follows the top byte of the number before, which has changed the least. */
static struct base_fit fit_for(const struct distance *distance, int32_t shift)
{
    const uint32_t *const lanes = distance->lanes;
    const uint32_t even = lanes[0] + lanes[2];
    const uint32_t odd = lanes[1] + lanes[3];
    if (gap(lanes[0], lanes[2]) + gap(lanes[1], lanes[3]) <= (even + odd) / 5 + 2 * BASE_FAR)
        return (struct base_fit){shift, SPAN_NARROW, odd > even};
    uint8_t phase = 0;
    for (unsigned lane = 1; lane < BASE_LANES; lane++)
        if (lanes[lane] + lanes[(phase + 3) % BASE_LANES] > lanes[phase] + lanes[lane - 1])
            phase = (uint8_t)lane;
    return (struct base_fit){shift, SPAN_WIDE, phase};
}

static bool fits_equal(struct base_fit a, struct base_fit b)
{
    return a.shift == b.shift && a.kind == b.kind && a.phase == b.phase;
}

/* Bytes that have hardly changed say nothing of their numbers, and suit any width. */
static bool is_unchanged(const struct distance *distance)
{
    return distance->mean < 4;
}

static bool is_near(const struct aligner *aligner, size_t at, const uint8_t *other, size_t size,
                    struct distance *distance)
{
    *distance = measure(aligner, at, other, size);
    const uint32_t far = measure(aligner, at + BASE_PROBE, other, size - BASE_PROBE).mean;
    return distance->mean + MARGIN <= far || distance->mean <= far / 2;
}

static bool fits_as_before(const struct aligner *aligner, size_t at)
{
    const uint8_t *const other = counterpart(aligner->pair, at, GLANCE, aligner->fit.shift);
    if (!other || aligner->fit.kind == SPAN_ALONE)
        return false;
    for (size_t line = 0; line <= GLANCE; line += 64) {
        prefetch((uintptr_t)aligner->pair->in + at + GLANCE_AHEAD + line);
        prefetch((uintptr_t)other + GLANCE_AHEAD + line);
    }
    struct distance distance;
    return is_near(aligner, at, other, GLANCE, &distance) &&
           (is_unchanged(&distance) ||
            fits_equal(aligner->fit, fit_for(&distance, aligner->fit.shift)));
}

/* Takes the shift if the window at `at` has its counterpart there. */
static bool try_shift(struct aligner *aligner, size_t at, int64_t shift)
{
    const uint8_t *const other = counterpart(aligner->pair, at, WINDOW, shift);
    struct distance distance;
    if (!other || !is_near(aligner, at, other, WINDOW, &distance))
        return false;
    if (!is_unchanged(&distance) || aligner->fit.kind == SPAN_ALONE)
        aligner->fit = fit_for(&distance, (int32_t)shift);
    aligner->fit.shift = (int32_t)shift;
    return true;
}

/* Tries those of RING shifts, from `least` up, at which a probe is nearer than the limit. */
static bool search_ring(struct aligner *aligner, size_t at, int64_t least, uint32_t limit)
{
    const struct base_pair *const pair = aligner->pair;
    const int64_t start = (int64_t)at + least;
    const int64_t places = (int64_t)pair->base_size - WINDOW + 1;
    const int64_t end = start + RING < places ? start + RING : places;
    for (int64_t place = start > 0 ? start : 0; place < end; place++) {
        place += (int64_t)aligner->kernels->find_near(pair->in + at, pair->base + place,
                                                      (size_t)(end - place), limit);
        if (place < end && measure(aligner, at, pair->base + place, GLANCE).mean < limit &&
            try_shift(aligner, at, place - (int64_t)at))
            return true;
    }
    return false;
}

static bool search(struct aligner *aligner, size_t at, int64_t reach)
{
    const int64_t shift = aligner->fit.shift;
    const uint32_t far = measure(aligner, at, aligner->pair->in + at + BASE_PROBE, WINDOW).mean;
    const uint32_t limit = far - far / PROBE_SHARE;
    for (int64_t done = 0; done < reach && far > MARGIN; done += RING)
        if (search_ring(aligner, at, shift + done, limit) ||
            search_ring(aligner, at, shift - done - RING, limit))
            return true;
    return false;
}

/* How far to search after this many cells in a row had no counterpart. Most shifts are small, and
 * unrelated bytes must cost little. */
static int64_t reach_after(size_t misses)
{
    if (misses < 2)
        return RING;
    if (misses == 2 || misses == 4)
        return 4 << 10;
    return misses == 16 || misses % 128 == 64 ? 32 << 10 : 0;
}

/* The cell is whole. */
static bool fit_cell(struct aligner *aligner, size_t cell, int64_t reach)
{
    const size_t start = cell * BASE_CELL;
    if (fits_as_before(aligner, start + (BASE_CELL - GLANCE) / 2))
        return true;
    const size_t middle = start + (BASE_CELL - WINDOW) / 2;
    return try_shift(aligner, middle, aligner->fit.shift) ||
           (reach > 0 && search(aligner, middle, reach));
}

bool base_fit_cells(const struct base_kernels *kernels, const struct base_pair *pair,
                    struct base_fit *fits)
{
    static const struct base_fit alone = {.kind = SPAN_ALONE};
    struct aligner aligner = {.kernels = kernels, .pair = pair, .fit = alone};
    const size_t cells = pair->size / BASE_CELL;
    size_t misses = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        const int32_t shift = aligner.fit.shift;
        const bool is_found = fit_cell(&aligner, cell, reach_after(misses));
        fits[cell] = is_found ? aligner.fit : alone;
        /* The new shift may have begun in the cells that the search has passed over. */
        for (size_t back = 1; is_found && shift != aligner.fit.shift && back <= misses; back++) {
            struct aligner earlier = aligner;
            if (fit_cell(&earlier, cell - back, 0))
                fits[cell - back] = earlier.fit;
        }
        misses = is_found ? 0 : misses + 1;
    }
    if (pair->size % BASE_CELL != 0)
        fits[cells] = cells > 0 ? fits[cells - 1] : alone;
    size_t fitting = 0;
    for (size_t cell = 0; cell < cells; cell++)
        fitting += fits[cell].kind != SPAN_ALONE;
    return fitting > cells / LEAST_FITTING_SHARE;
}

/* Makes a span of numbers end before the first long stretch that has not changed. If it starts with
 * one, it becomes that stretch. */
static void cut_at_same(const struct base_pair *pair, struct base_span *span)
{
    const uint8_t *const in = pair->in + span->at;
    const uint8_t *const base = pair->base + span->base_at;
    const uint32_t width = span->kind;
    uint32_t at = 0;
    while (span->size - at >= LEAST_SAME && memcmp(in + at, base + at, LEAST_SAME) == 0)
        at += LEAST_SAME;
    if (at > 0) {
        while (at < span->size && in[at] == base[at])
            at++;
        span->kind = SPAN_SAME;
        span->size = at - at % width;
        return;
    }
    for (; span->size - at >= LEAST_SAME; at += LEAST_SAME) {
        prefetch((uintptr_t)in + at + 16 * (size_t)LEAST_SAME);
        prefetch((uintptr_t)base + at + 16 * (size_t)LEAST_SAME);
        if (load_le(in + at, 8) != load_le(base + at, 8) ||
            memcmp(in + at, base + at, LEAST_SAME) != 0)
            continue;
        while (in[at - 1] == base[at - 1])
            at--;
        span->size = (at + width - 1) / width * width;
        return;
    }
}

struct base_span base_span_at(const struct base_pair *pair, const struct base_fit *fits, size_t at)
{
    const struct base_fit fit = fits[at / BASE_CELL];
    const size_t most = min_size(pair->size, at + LONGEST_SPAN);
    size_t end = (at / BASE_CELL + 1) * BASE_CELL;
    while (end < most && fits_equal(fits[end / BASE_CELL], fit))
        end += BASE_CELL;
    struct base_span span = {SPAN_ALONE, (uint32_t)at, (uint32_t)(min_size(end, most) - at), 0};
    const int64_t base_at = (int64_t)at + fit.shift;
    if (fit.kind == SPAN_ALONE || base_at >= (int64_t)pair->base_size)
        return span;
    const size_t width = fit.kind;
    const size_t lead = base_at < 0 ? (size_t)-base_at : (fit.phase + width - at % width) % width;
    if (lead > 0) {
        span.size = (uint32_t)min_size(span.size, lead);
        return span;
    }
    const size_t room = min_size(most - at, pair->base_size - (size_t)base_at);
    const size_t count = min_size(divide_up(span.size, width), room / width);
    if (count == 0)
        return span;
    span = (struct base_span){fit.kind, span.at, (uint32_t)(count * width), (uint32_t)base_at};
    cut_at_same(pair, &span);
    return span;
}
