/* Opens single entries through an index, and reads ranges of files from their pieces. */
#include "formats/harc/index/index.h"

#include "text/path.h"

#include <stdlib.h>

/* More would push blocks out of the store before they are used. */
enum { MOST_BYTES_AHEAD = 10 << 20 };

struct indexed_member {
    struct index *index;
    struct held_record last;
};

/* NULL unless the record leads to an entry that is whole. */
static struct indexed_member *open_member(struct index *index, struct job *job,
                                          struct held_record last)
{
    last = index_follow_links(index, job, last);
    const bool is_whole =
        last.group && item_is_stored(last.record->item) && last.record->item->last;
    struct indexed_member *member = is_whole ? malloc(sizeof *member) : NULL;
    if (member)
        *member = (struct indexed_member){index, last};
    else
        index_release_group(index, last.group);
    if (is_whole && !member)
        job_no_memory(job);
    return member;
}

struct indexed_member *member_open(struct index *index, struct job *job, const char *path)
{
    struct arena arena = {0};
    const char *clean = path_clean(&arena, path);
    const struct held_record last = clean ? index_find(index, job, clean) : (struct held_record){0};
    if (!clean)
        job_no_memory(job);
    else if (!last.group && !index->has_lost_group && *clean != '/')
        job_report_failure(job, HARC_NOT_FOUND, path, "is not in the archive");
    arena_free(&arena);
    return open_member(index, job, last);
}

struct indexed_member *member_open_number(struct index *index, struct job *job, uint64_t number)
{
    return open_member(index, job, index_find_number(index, job, number));
}

void member_close(struct indexed_member *member)
{
    if (member)
        index_release_group(member->index, member->last.group);
    free(member);
}

const harc_entry *member_entry(const struct indexed_member *member)
{
    return &member->last.record->item->entry;
}

static uint64_t size_of(const struct indexed_member *member)
{
    return member->last.record->item->offset + member->last.record->item->span;
}

static struct block_result read_piece(struct index *index, struct job *job,
                                      const struct record *record, uint8_t *to)
{
    struct piece_request request = {.record = record};
    request.to = to;
    store_read_pieces(index->store, job, &request, 1, DECODE_AS_NEEDED, NULL);
    return request.result;
}

/* Only all of a piece can be held against its hash, so one that is read in parts is cached. */
static struct block_result read_part_of_piece(struct index *index, struct job *job,
                                              const struct held_record *held, uint64_t offset,
                                              uint8_t *to, size_t *size)
{
    const struct item *item = held->record->item;
    const uint64_t key = (uint64_t)held->row * MAX_GROUP_RECORDS +
                         (uint64_t)(held->record - held->group->located.group.records);
    struct block_result result = {BLOCK_LOST, HARC_NO_MEMORY, NULL};
    bool is_new;
    struct indexed_piece *piece =
        (struct indexed_piece *)cache_hold(&index->pieces, job, key, &is_new);
    if (!piece)
        return result;
    if (is_new) {
        if (buffer_extend(&piece->bytes, item->length))
            result = read_piece(index, job, held->record, piece->bytes.data);
        else
            job_no_memory(job);
        piece->result = result;
        cache_keep(&index->pieces, job, &piece->entry, piece->bytes.capacity,
                   result.state == BLOCK_WHOLE);
    }
    result = piece->result;
    if (result.state == BLOCK_WHOLE)
        *size = item_copy_range(item, piece->bytes.data, offset, to, *size);
    cache_release(&index->pieces, &piece->entry);
    return result;
}

/* Lowers *size to what the piece has of the range. */
static struct block_result read_from_piece(struct index *index, struct job *job,
                                           const struct held_record *held, uint64_t offset,
                                           uint8_t *to, size_t *size)
{
    if (!held->group)
        return (struct block_result){BLOCK_LOST, HARC_DAMAGED,
                                     "lost: the headers of a part of it are damaged"};
    const struct item *item = held->record->item;
    if (offset > item->offset || *size < item->span || item->hole_count > 0)
        return read_part_of_piece(index, job, held, offset, to, size);
    *size = item->length;
    return read_piece(index, job, held->record, to);
}

struct member_range member_read(const struct indexed_member *member, struct job *job,
                                uint64_t offset, uint8_t *to, size_t size)
{
    struct index *index = member->index;
    struct member_range range = {.group = member->last.row};
    while (range.got < size && offset + range.got < size_of(member)) {
        const struct held_record held =
            index_find_piece(index, job, &member->last, offset + range.got);
        size_t step = size - range.got;
        const struct block_result result =
            read_from_piece(index, job, &held, offset + range.got, to + range.got, &step);
        index_release_group(index, held.group);
        if (result.state != BLOCK_WHOLE) {
            if (result.cause && !job_failed(job))
                job_problem(job, result.fault, member_entry(member)->path, "%s", result.cause);
            return (struct member_range){.fault = result.fault};
        }
        range.got += step;
        range.group = held.row;
    }
    return range;
}

/* Moves the offset to the goal or, if the piece does not have it, to the piece's end. */
static bool seek_in_piece(const struct item *item, bool seeks_hole, uint64_t *offset)
{
    for (struct run run = {0}; item_next_run(item, &run);) {
        if (run.offset + run.length <= *offset)
            continue;
        if (run.is_hole == seeks_hole)
            return true;
        *offset = run.offset + run.length;
    }
    return false;
}

bool member_seek(const struct indexed_member *member, struct job *job, bool seeks_hole,
                 uint64_t *offset)
{
    for (bool is_found = false; !is_found && *offset < size_of(member);) {
        const struct held_record held =
            index_find_piece(member->index, job, &member->last, *offset);
        if (!held.group)
            return false;
        is_found = seek_in_piece(held.record->item, seeks_hole, offset);
        index_release_group(member->index, held.group);
    }
    return true;
}

void index_decode_group(struct index *index, struct job *job, size_t row)
{
    struct indexed_group *held = row < index->rows.count ? index_get_group(index, job, row) : NULL;
    uint64_t bytes = 0;
    for (size_t at = 0; held && at < held->located.group.block_count; at++) {
        const struct block *block = &held->located.group.blocks[at];
        bytes += block->decoded;
        if (block->decoded > 0 && bytes <= MOST_BYTES_AHEAD)
            store_release(index->store, store_get(index->store, job, block, block->decoded));
    }
    index_release_group(index, held);
}
