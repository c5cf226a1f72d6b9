/* A source of one file, whose content comes from a stream of unknown length. */
#include "pipeline/pipeline.h"

/* It reads one byte ahead, so that the last piece knows that it is the last. */
static bool next(struct source *source, struct batch *batch)
{
    struct stream_source *self = (struct stream_source *)source;
    const size_t size = batch_block_size(batch);
    struct item *item = batch_add(batch, self->entry);
    uint8_t *room = item ? batch_claim(batch, item, size) : NULL;
    if (!room)
        return job_no_memory(self->job);
    room[0] = self->next_byte;
    size_t got;
    if (!input_read(self->input, self->job, room + self->held, size - self->held, &got))
        return false;
    const size_t length = self->held + got;
    if (!input_read(self->input, self->job, &self->next_byte, 1, &self->held))
        return false;
    item->number = 1;
    item->linkable = true;
    item->mark.kind = self->is_marked ? MARK_MOUNTED : MARK_NONE;
    item->offset = self->offset;
    item->first = self->offset == 0;
    item->last = self->held == 0;
    item->size_unknown = !item->last;
    item->length = length;
    item->span = length;
    self->offset += length;
    item->entry.size = item->last ? self->offset : 0;
    return !item->last;
}

static void destroy(struct source *source)
{
    (void)source;
}

void stream_source_init(struct stream_source *source, struct input *input, struct job *job,
                        const harc_entry *entry)
{
    *source = (struct stream_source){
        .source = {.next = next, .destroy = destroy}, .job = job, .input = input, .entry = entry};
}
