/* Lays each likely file beside a piece, and codes samples of the piece against it. */
#include "formats/harc/dedup/base_finder.h"

#include "formats/harc/fields/bases.h"

#include <sys/param.h>

enum {
    /* The codec searches far only in a long sample, which takes most of a trial in vain. */
    LONG_SAMPLE = 64 << 10,
    SHORT_SAMPLE = 32 << 10,
    MOST_SAMPLES = 3,
    BYTES_FOR_A_SAMPLE = 512 << 10,
    WORTH_A_BASE = 16, /* It must save one part in this many. */
    EXTENT_COST = 6,

    /* A trial decodes its base in the ordered step, so a good verdict holds for some pieces. */
    MOST_UNTRIED_PIECES = 7,

    /* Trials in vain may take one part in this many of the time, once they have used up MOST_DEBT.
     * A sample costs about half as much as storing its bytes, and decoding a sixth. */
    TRIALS_SHARE = 48,
    MOST_DEBT = 2 << 20,
    MOST_DEBT_WITHIN_FILE = 128 << 10,
    SAMPLE_SHARE = 2,
    DECODING_SHARE = 6,
    CACHED_BATCHES = 4,

    CODEC_REACH = 16 << 10 /* Its own search finds a smaller shift in a sample. */
};

struct search {
    struct base_finder *finder;
    const struct block_filler *filler;
    const struct item *item;
    const struct piece_plan *plan;
    const struct spec *spec;
    uint64_t batch;
    /* The matches with the piece's last version. */
    uint64_t in_long_matches;
    uint64_t in_short_matches;
};

static size_t part_count(const struct base_finder *finder)
{
    return BUFFER_COUNT(&finder->parts, struct based_part);
}

/* Going back to the start of a full chain costs less than going back a few steps each time. */
static struct extent within_depth(struct extent base)
{
    if (known_of(base.block)->depth < MAX_BASE_DEPTH)
        return base;
    while (known_of(base.block)->depth > 0)
        base = extent_in_base(&known_of(base.block)->planned_base, base.offset, base.length);
    return base;
}

/* The last part takes in what is too short for one of its own. */
static void extend_last_part(struct base_finder *finder, uint32_t end)
{
    if (part_count(finder) == 0)
        return;
    struct based_part *last =
        &BUFFER_ITEMS(&finder->parts, struct based_part)[part_count(finder) - 1];
    if (end - last->at - last->length < LEAST_BASED_BLOCK)
        last->length = end - last->at;
}

/* False unless the parts cover most of the piece. */
static bool lay_beside(const struct search *search, struct relative relative)
{
    struct base_finder *finder = search->finder;
    const int64_t start = (int64_t)search->item->offset + relative.shift;
    const int64_t end = start + (int64_t)search->item->length;
    buffer_clear(&finder->placed);
    buffer_clear(&finder->parts);
    if (end <= 0 || !array_file_locate(relative.file, search->filler->catalog,
                                       (uint64_t)MAX(start, 0), (uint64_t)end, &finder->placed))
        return false;
    size_t covered = 0;
    for (size_t at = 0; at < BUFFER_COUNT(&finder->placed, struct placed_extent); at++) {
        const struct placed_extent *placed =
            &BUFFER_ITEMS(&finder->placed, struct placed_extent)[at];
        const int64_t from = MAX(start, (int64_t)placed->at);
        const int64_t to = MIN(end, (int64_t)placed->at + placed->extent.length);
        if (to - from < LEAST_BASED_BLOCK)
            continue;
        const struct based_part part = {
            (uint32_t)(from - start), (uint32_t)(to - from),
            within_depth(extent_in_base(&placed->extent, (uint32_t)((uint64_t)from - placed->at),
                                        (uint32_t)(to - from)))};
        if (part.base.length < LEAST_BASED_BLOCK)
            continue;
        extend_last_part(finder, part.at);
        if (!buffer_append(&finder->parts, &part, sizeof part))
            return job_no_memory(search->filler->job);
        covered += part.length;
    }
    extend_last_part(finder, (uint32_t)search->item->length);
    return covered >= search->item->length / 2;
}

static const struct based_part *part_around(const struct base_finder *finder, size_t at)
{
    const struct based_part *part = BUFFER_ITEMS(&finder->parts, struct based_part);
    for (size_t left = part_count(finder); left > 1 && part->at + part->length <= at; left--)
        part++;
    return part;
}

/* The last version has been decoded to be matched. */
static void charge(const struct search *search, struct known_block *known, size_t size,
                   bool is_last_version)
{
    const bool is_cached =
        is_last_version ||
        (known->used_by_batch != 0 && search->batch - known->used_by_batch < CACHED_BATCHES);
    search->finder->debt +=
        size / SAMPLE_SHARE +
        (is_cached ? 0 : (known->block.decoded + known->work_of_base) / DECODING_SHARE);
    known->used_by_batch = search->batch;
}

/* A sample that the codec declines, or whose base is damaged, counts for nothing. */
static void try_sample(const struct search *search, size_t middle, size_t most,
                       bool is_last_version, struct base_trial *trial)
{
    const struct block_filler *filler = search->filler;
    struct buffer *coded = &search->finder->coded;
    const struct based_part *part = part_around(search->finder, middle);
    const size_t size = MIN(most, part->base.length);
    const size_t skip = MIN(middle - MIN(middle, part->at + size / 2), part->base.length - size);
    const uint8_t *sample = filler->batch->data.data + search->item->data_at + part->at + skip;
    charge(search, known_of(part->base.block), size, is_last_version);
    buffer_clear(coded);
    const struct block_view view = catalog_open_view(filler->catalog, known_of(part->base.block),
                                                     part->base.offset + skip, size);
    if (view.data)
        coders_encode_with_base(filler->coders, filler->job, search->spec,
                                &(struct base){view.data, size}, sample, size, coded);
    catalog_close_view(filler->catalog, &view);
    const size_t with_base = coded->size;
    if (with_base > 0 &&
        coders_encode(filler->coders, filler->job, search->spec, sample, size, coded)) {
        trial->size += size;
        trial->with_base += with_base;
        trial->alone += coded->size - with_base;
    }
}

/* A base rules out the short matches, so it must do better than they would. */
static bool shows_gain(const struct search *search, const struct base_trial *trial)
{
    const uint64_t rest = search->item->length - search->in_long_matches;
    const uint64_t without = trial->alone * (rest - search->in_short_matches) +
                             trial->size * search->plan->match_count * EXTENT_COST;
    return trial->with_base * rest < without - without / WORTH_A_BASE;
}

/* Takes the relative if it shows a gain, and a greater one than the finder's present relative. */
static bool try_relative(const struct search *search, struct relative relative)
{
    struct base_finder *finder = search->finder;
    const size_t length = search->item->length;
    const size_t samples = MIN(MOST_SAMPLES, 1 + length / BYTES_FOR_A_SAMPLE);
    struct base_trial trial = {0};
    if (!lay_beside(search, relative))
        return false;
    for (size_t at = 0; at < samples; at++)
        try_sample(search, length * (2 * at + 1) / (2 * samples),
                   at == samples / 2 ? LONG_SAMPLE : SHORT_SAMPLE,
                   relative.file == &finder->last_version, &trial);
    if (!shows_gain(search, &trial))
        return false;
    const struct base_trial *rival = &finder->trial;
    if (!finder->relative.file || trial.alone + rival->with_base > rival->alone + trial.with_base) {
        finder->relative = relative;
        finder->trial = trial;
    }
    finder->untried_pieces = 0;
    finder->debt = 0;
    return true;
}

/* Where sizes differ, what was added may lie before the arrays or after them. */
static bool try_file(const struct search *search, const struct array_file *file)
{
    const struct item *item = search->item;
    const int64_t shift = (int64_t)file->size - (int64_t)item->entry.size;
    const bool may_have_moved =
        !item->size_unknown && (shift > CODEC_REACH || shift < -CODEC_REACH);
    return try_relative(search, (struct relative){file, 0}) ||
           (may_have_moved && try_relative(search, (struct relative){file, shift}));
}

/* A file that has a base itself is likely one of a series, so it gets one trial in any case. */
static void try_files(const struct search *search, bool is_first_array)
{
    struct base_finder *finder = search->finder;
    const struct array_file *last = &finder->last_version;
    const bool may_try_all = finder->debt < (is_first_array ? MOST_DEBT : MOST_DEBT_WITHIN_FILE);
    if (last->old_path && (may_try_all || (is_first_array && last->has_found_base)) &&
        try_file(search, last))
        return;
    for (size_t at = 0; at < finder->like_count; at++)
        if (may_try_all || (is_first_array && finder->like[at]->has_found_base))
            try_file(search, finder->like[at]);
}

static void describe_last_version(const struct search *search)
{
    struct base_finder *finder = search->finder;
    struct index *index = search->filler->catalog->last;
    const struct held_record old = hold_old_record(index, search->filler->job, search->plan);
    finder->last_version = (struct array_file){0};
    if (!old.group)
        return;
    finder->last_version.size = old.record->item->entry.size;
    finder->last_version.old_path = arena_string(&finder->files.arena, search->item->entry.path);
    for (size_t at = 0; at < old.record->extent_count; at++)
        if (old.record->extents[at].block->base.block)
            finder->last_version.has_found_base = true;
    index_release_group(index, old.group);
}

static void start_file(const struct search *search)
{
    struct base_finder *finder = search->finder;
    const harc_entry *entry = &search->item->entry;
    const struct index *last = search->filler->catalog->last;
    array_files_trim(&finder->files);
    if (last && search->plan->old_row == 0)
        array_files_add_old(&finder->files, search->filler->job, last);
    describe_last_version(search);
    finder->like_count =
        search->item->size_unknown ? 0 : array_files_like(&finder->files, entry, finder->like);
    finder->file = array_files_add(&finder->files, search->filler->job, entry);
}

static bool keeps_relative(const struct search *search)
{
    struct base_finder *finder = search->finder;
    const struct relative relative = finder->relative;
    if (!relative.file)
        return false;
    finder->untried_pieces++;
    if (finder->untried_pieces <= MOST_UNTRIED_PIECES && search->in_short_matches == 0 &&
        lay_beside(search, relative))
        return true;
    finder->relative.file = NULL;
    return try_relative(search, relative);
}

static void count_matches(struct search *search)
{
    for (size_t at = 0; at < search->plan->match_count; at++) {
        const uint32_t length = search->plan->matches[at].extent.length;
        if (length >= LEAST_MATCH_BESIDE_BASE)
            search->in_long_matches += length;
        else
            search->in_short_matches += length;
    }
}

void base_finder_search(struct base_finder *finder, const struct block_filler *filler, size_t at,
                        uint64_t batch)
{
    struct search search = {.finder = finder,
                            .filler = filler,
                            .item = &filler->batch->items[at],
                            .plan = &filler->plan->pieces[at],
                            .spec = filler->plan->array_specs[at],
                            .batch = batch};
    if (!search.spec || !HARC_CODEC_HAS(search.spec->codec, encode_with_base) ||
        search.item->hole_count > 0)
        return;
    const bool is_first_array = !finder->file;
    if (is_first_array)
        start_file(&search);
    finder->debt -= MIN(finder->debt, search.item->length / TRIALS_SHARE);
    count_matches(&search);
    if (!finder->file || search.plan->is_as_before ||
        search.item->length - search.in_long_matches < LEAST_BASED_BLOCK)
        return;
    if (!keeps_relative(&search)) {
        try_files(&search, is_first_array);
        if (!finder->relative.file || !lay_beside(&search, finder->relative))
            buffer_clear(&finder->parts);
    }
    if (part_count(finder) > 0)
        finder->file->has_found_base = true;
}

void base_finder_note(struct base_finder *finder, const struct block_filler *filler, size_t at)
{
    const struct item *item = &filler->batch->items[at];
    const struct piece_plan *plan = &filler->plan->pieces[at];
    buffer_clear(&finder->parts);
    if (finder->file && item->hole_count == 0)
        place_extents(filler->job, item->offset, plan->extents, plan->extent_count,
                      &finder->file->extents);
}

void base_finder_start_entry(struct base_finder *finder)
{
    finder->file = NULL;
    finder->relative.file = NULL;
}

void base_finder_free(struct base_finder *finder)
{
    array_files_free(&finder->files);
    buffer_free(&finder->parts);
    buffer_free(&finder->placed);
    buffer_free(&finder->coded);
}
