/* Looks up a window in each table, and measures what they find in both directions. */
#include "plugins/lzhuff/optimal/repeats.h"

enum {
    /* A repeat that ends this far within another is of no use. */
    DEEP_WITHIN = 16,

    MOST_RETRACED = 512
};

/* By position, and then with the longest string first. A hint is passed over if the position before
 * or the table of the next length has it too. */
static size_t list_candidates(struct lzhuff_repeats *repeats, const struct lzhuff_window *window,
                              size_t table_count)
{
    size_t count = 0;
    for (uint32_t position = window->start; position < window->end; position++) {
        uint32_t longer = 0;
        for (size_t table = table_count; table-- > 0;) {
            const uint32_t *const hint = &repeats->hints[table][1 + position - window->start];
            const uint32_t own = hint[0];
            const uint32_t offset = own >> LZHUFF_TAG_BITS;
            const bool is_new = (own != longer) & (own != hint[-1]);
            repeats->candidates[count] = (struct lzhuff_candidate){position, offset};
            count += is_usable_hint(own) & is_new & (offset - 1 < position);
            longer = own;
        }
    }
    memset(repeats->candidates + count, 0, LZHUFF_GROUP * sizeof *repeats->candidates);
    return count;
}

/* The work is linear: a comparison ends within LZHUFF_LONG_MATCH bytes, or moves the reach on. */
static void measure_candidates(struct lzhuff_repeats *repeats, const struct lzhuff_kernels *kernels,
                               const struct lzhuff_window *window, size_t count)
{
    memset(repeats->starting, 0, (window->end - window->start) * sizeof *repeats->starting);
    memset(repeats->measured, 0, sizeof repeats->measured);
    uint32_t number = 0;
    uint32_t reach = 0;
    for (size_t i = 0; i < count; i++) {
        const struct lzhuff_candidate later = repeats->candidates[i + LZHUFF_GROUP];
        __builtin_prefetch(window->block + (later.position - later.offset));
        const uint32_t position = repeats->candidates[i].position;
        const uint32_t offset = repeats->candidates[i].offset;
        struct lzhuff_measured *const measured =
            &repeats->measured[offset * hash_factors[0] >> (64 - LZHUFF_MEASURED_BITS)];
        if (position + LZHUFF_LONG_MATCH < reach ||
            (measured->offset == offset && measured->end > position))
            continue;
        const uint32_t end = kernels->follow_match(window, position, offset);
        if (end < position + LZHUFF_LEAST_REPEAT)
            continue;
        *measured = (struct lzhuff_measured){offset, end};
        if (end + DEEP_WITHIN < reach)
            continue;
        reach = end > reach ? end : reach;

        const uint32_t earliest =
            position - (uint32_t)min_size(position - window->start, MOST_RETRACED);
        const uint32_t start = find_start(window->block, position, offset, earliest);
        uint32_t *const first = &repeats->starting[start - window->start];
        number++;
        repeats->list[number] = (struct lzhuff_repeat){end, offset, *first};
        *first = number;
    }
}

void lzhuff_list_repeats(struct lzhuff_repeats *repeats, const struct lzhuff_kernels *kernels,
                         const struct lzhuff_window *window, const struct lzhuff_table *tables,
                         size_t table_count)
{
    for (size_t table = 0; table < table_count; table++) {
        repeats->hints[table][0] = 0;
        kernels->look_up(repeats->hints[table] + 1, &tables[table], window);
    }
    measure_candidates(repeats, kernels, window, list_candidates(repeats, window, table_count));
}
