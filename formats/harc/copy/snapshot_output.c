/* Writes a merge in version 2. Each block that some record still needs is copied once, and the
 * records are made to refer to the copy. */
#include "formats/harc/copy/output.h"

#include "base/hash.h"
#include "formats/harc/write/snapshot_writer.h"

#include <stdlib.h>

/* A group may refer to far more than it holds. Blocks beyond this are read as they are written. */
enum { MOST_READ_AHEAD = 16 << 20 };

/* A block that a group is the first to need. */
struct block_move {
    struct block_move *next;
    const struct block *from;
    struct block *to; /* It gains its place when it is written. */
    size_t size;      /* Of its payload in the batch's `stored`, or 0 if that was not read ahead. */
    uint64_t hash;
};

struct snapshot_output {
    struct merge_output base;
    struct job *job;

    /* For admission. */
    const struct merge_input *input;
    struct table copies; /* A pointer to the copy of each of that input's blocks. */
    struct arena arena;  /* Holds the copies. */
    bool has_open_file;

    /* For commits. */
    struct snapshot_writer writer;
    struct buffer payload;
    size_t groups;
};

/* Gives the copy of a block, and plans its move at *last if there is none yet. NULL if memory runs
 * out. */
static const struct block *copy_of(struct snapshot_output *self, const struct block *block,
                                   struct arena *group_arena, struct block_move ***last)
{
    const uint64_t key = store_key(block);
    struct block *copy = (struct block *)(uintptr_t)table_get(&self->copies, &key, sizeof key);
    if (copy)
        return copy;
    struct block_move *move = arena_alloc(group_arena, sizeof *move);
    const char *codec = arena_string(&self->arena, block->codec);
    copy = arena_alloc(&self->arena, sizeof *copy);
    if (!move || !codec || !copy || !table_set(&self->copies, &key, sizeof key, (uintptr_t)copy))
        return NULL;
    *copy = (struct block){.codec = codec, .decoded = block->decoded};
    *move = (struct block_move){.from = block, .to = copy};
    **last = move;
    *last = &move->next;
    return copy;
}

/* False if memory runs out. */
static bool refer_to_copies(struct snapshot_output *self, struct record *record,
                            struct arena *arena, struct block_move ***last)
{
    if (record->item->length == 0) {
        record->extent_count = 0;
        return true;
    }
    struct extent *extents =
        arena_copy(arena, record->extents, record->extent_count * sizeof *extents);
    for (size_t at = 0; extents && at < record->extent_count; at++) {
        extents[at].block = copy_of(self, extents[at].block, arena, last);
        if (!extents[at].block)
            return false;
    }
    record->extents = extents;
    return extents != NULL;
}

/* Records that follow the end of their file mean nothing, and could not stand inside a group. */
static void drop_needless_piece(struct snapshot_output *self, struct group *group)
{
    if (!group->records[0].item->first && !self->has_open_file) {
        group->records++;
        group->record_count--;
    }
    if (group->record_count > 0)
        self->has_open_file = !group->records[group->record_count - 1].item->last;
}

/* Leaves the list of moves in the batch's sink_data. */
static void admit(struct merge_output *base, struct moving_group *moving)
{
    struct snapshot_output *self = (struct snapshot_output *)base;
    struct group *group = &moving->located.group;
    if (self->input != moving->input)
        table_free(&self->copies);
    self->input = moving->input;
    drop_needless_piece(self, group);
    struct block_move *first = NULL;
    struct block_move **last = &first;
    for (size_t at = 0; at < group->record_count; at++)
        if (!refer_to_copies(self, &group->records[at], &moving->batch.arena, &last))
            job_no_memory(self->job);
    moving->batch.sink_data = first;
    /* An identity means something only beside the time of its own snapshot. */
    for (size_t at = 0; at < moving->batch.count; at++)
        moving->batch.items[at].identity = (struct file_identity){0};
}

static bool read_payload(const struct moving_group *moving, struct block_move *move,
                         struct buffer *out)
{
    const size_t start = out->size;
    if (!merge_input_read_block(moving->input, move->from, out))
        return false;
    move->size = out->size - start;
    move->hash = hash_bytes(out->data + start, move->size);
    return true;
}

static void load(struct merge_output *base, struct moving_group *moving, size_t worker)
{
    (void)base;
    (void)worker;
    struct buffer *stored = &moving->batch.stored;
    struct block_move *move = moving->batch.sink_data;
    while (move && stored->size < MOST_READ_AHEAD && read_payload(moving, move, stored))
        move = move->next;
}

static bool write_blocks(struct snapshot_output *self, const struct moving_group *moving)
{
    const uint8_t *read_ahead = moving->batch.stored.data;
    for (struct block_move *move = moving->batch.sink_data; move; move = move->next) {
        const uint8_t *payload = read_ahead;
        if (move->size > 0) {
            read_ahead += move->size;
        } else {
            buffer_clear(&self->payload);
            if (!job_poll(self->job))
                return false;
            if (!read_payload(moving, move, &self->payload))
                return false;
            payload = self->payload.data;
        }
        if (!snapshot_put_block(&self->writer, move->to, payload, move->size, move->hash))
            return false;
    }
    return true;
}

static void commit(struct merge_output *base, struct moving_group *moving)
{
    struct snapshot_output *self = (struct snapshot_output *)base;
    const struct group *group = &moving->located.group;
    if (!write_blocks(self, moving))
        return;
    self->groups++;
    for (size_t at = 0; at < group->record_count; at++)
        if (!snapshot_add_record(&self->writer, &group->records[at], self->groups))
            return;
}

static void finish(struct merge_output *base, uint64_t entries)
{
    (void)entries;
    snapshot_finish(&((struct snapshot_output *)base)->writer);
}

static void destroy(struct merge_output *base)
{
    struct snapshot_output *self = (struct snapshot_output *)base;
    table_free(&self->copies);
    arena_free(&self->arena);
    snapshot_writer_free(&self->writer);
    buffer_free(&self->payload);
    free(self);
}

struct merge_output *snapshot_output_open(const struct frame_writer *frames,
                                          const struct snapshot *start)
{
    struct job *job = frames->output->job;
    struct snapshot_output *self = calloc(1, sizeof *self);
    if (!self) {
        seal_free(frames->seal);
        job_no_memory(job);
        return NULL;
    }
    self->base = (struct merge_output){.admit = admit,
                                       .load = load,
                                       .commit = commit,
                                       .finish = finish,
                                       .destroy = destroy,
                                       .output = frames->output};
    self->job = job;
    if (!snapshot_writer_init(&self->writer, frames)) {
        destroy(&self->base);
        return NULL;
    }
    snapshot_begin(&self->writer, start);
    return &self->base;
}
