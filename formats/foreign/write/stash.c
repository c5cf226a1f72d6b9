/* Keeps entries in memory, and their content, without its holes, in a spool. */
#include "formats/foreign/write/stash.h"

size_t stash_count(const struct stash *stash)
{
    return BUFFER_COUNT(&stash->entries, struct stashed);
}

struct stashed *stash_get(const struct stash *stash, size_t number)
{
    return BUFFER_ITEMS(&stash->entries, struct stashed) + number - 1;
}

bool stash_add(struct stash *stash, struct job *job, const harc_entry *entry)
{
    struct stashed stashed = {.entry = *entry,
                              .data_at = stash->spool.size,
                              .first_hole = BUFFER_COUNT(&stash->holes, struct hole)};
    if (!entry_detach(&stashed.entry, &stash->arena))
        return job_no_memory(job);
    if (!buffer_append(&stash->entries, &stashed, sizeof stashed))
        return job_no_memory(job);
    return true;
}

bool stash_fill(struct stash *stash, struct job *job, const struct batch *batch,
                const struct item *item)
{
    struct stashed *stashed = stash_get(stash, stash_count(stash));
    stashed->entry.size = item->offset + item->span;
    stashed->hole_count += item->hole_count;
    if (!buffer_append(&stash->holes, item->holes, item->hole_count * sizeof *item->holes))
        return job_no_memory(job);
    return item->length == 0 ||
           (stash->is_private ? spool_append_private : spool_append)(
               &stash->spool, job, batch->data.data + item->data_at, item->length);
}

static bool write_stretch(const struct stash *stash, struct foreign_writer *writer,
                          uint64_t *data_at, uint64_t size)
{
    uint8_t chunk[32 << 10];
    for (size_t step; size > 0; size -= step, *data_at += step) {
        step = size < sizeof chunk ? (size_t)size : sizeof chunk;
        if (!spool_read(&stash->spool, writer->output->job, chunk, step, *data_at))
            return false;
        if (!writer_data(writer, chunk, step))
            return false;
    }
    return true;
}

bool stash_write(const struct stash *stash, const struct stashed *stashed,
                 struct foreign_writer *writer, struct output_member member)
{
    if (member.entry->size > 0 && stashed->hole_count > 0) {
        member.holes = BUFFER_ITEMS(&stash->holes, const struct hole) + stashed->first_hole;
        member.hole_count = stashed->hole_count;
    }
    if (!writer_begin(writer, &member))
        return false;
    uint64_t data_at = stashed->data_at;
    uint64_t offset = 0;
    for (size_t at = 0; at < member.hole_count; at++) {
        const struct hole *hole = &member.holes[at];
        if (!write_stretch(stash, writer, &data_at, hole->offset - offset))
            return false;
        if (!writer_zeros(writer, hole->length))
            return false;
        offset = hole->offset + hole->length;
    }
    if (!write_stretch(stash, writer, &data_at, member.entry->size - offset))
        return false;
    return writer_end(writer);
}

void stash_free(struct stash *stash)
{
    buffer_free(&stash->entries);
    buffer_free(&stash->holes);
    arena_free(&stash->arena);
    spool_free(&stash->spool);
}
