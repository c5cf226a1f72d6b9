/* The sink that writes a container: numbers the entries, places the frames, and adds the index. */
#include "formats/harc/container.h"

#include "base/hash.h"
#include "base/table.h"
#include "formats/harc/write/frame_writer.h"
#include "formats/harc/write/pack.h"

#include <stdlib.h>
#include <string.h>

struct writer {
    struct sink sink;
    struct job *job;
    struct output *output;
    struct chooser *chooser;

    /* For admit. */
    uint64_t entries;
    bool taking;            /* The entry that is being admitted goes in. */
    struct table linkables; /* Their numbers, by path. */

    /* For commit. */
    struct frame_writer frames;
    uint64_t groups;
    struct spool copies; /* Header frames as they were written. */
    struct spool rows;
    struct buffer scratch;

    size_t packer_count;
    struct packer packers[];
};

/* A source numbers its entries in its own way, so a hard link finds its number here by path. */
static bool number_entry(struct writer *writer, struct item *item, struct record *record)
{
    const harc_entry *entry = &item->entry;
    if (entry->type == HARC_HARDLINK) {
        record->link_number = table_get(&writer->linkables, entry->link, strlen(entry->link));
        if (record->link_number == 0) {
            item_lose(item, HARC_NOT_FOUND, "it is a hard link to an entry that is not stored");
            return false;
        }
    }
    writer->entries++;
    return !item->linkable ||
           table_set(&writer->linkables, entry->path, strlen(entry->path), writer->entries) ||
           job_no_memory(writer->job);
}

static void admit(struct sink *sink, struct batch *batch)
{
    struct writer *writer = (struct writer *)sink;
    struct packing *packing = arena_alloc(&batch->arena, sizeof *packing);
    struct record *records = arena_alloc(&batch->arena, batch->count * sizeof *records);
    if (!packing || !records) {
        job_no_memory(writer->job);
        return;
    }
    packing->records = records;
    batch->sink_data = packing;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        struct record *record = &records[packing->record_count];
        if (item->first)
            writer->taking = item->use != ITEM_SKIPPED && item->state == ITEM_SOUND &&
                             number_entry(writer, item, record);
        if (!writer->taking)
            continue;
        record->number = writer->entries;
        record->item = item;
        packing->record_count++;
        writer->taking = item->use != ITEM_SKIPPED && item->state == ITEM_SOUND;
    }
}

static void order(struct sink *sink, struct batch *batch, size_t worker)
{
    chooser_order(((struct writer *)sink)->chooser, batch, worker);
}

static void work(struct sink *sink, struct batch *batch, size_t worker)
{
    pack_batch(&((struct writer *)sink)->packers[worker], batch, batch->sink_data);
}

/* Keeps what the index needs of a header frame that was just written. */
static bool keep_for_index(struct writer *writer, const struct frame *frame, const uint8_t *payload,
                           const struct bounds *bounds)
{
    const struct row row = {
        .offset = frame->offset, .copy = writer->copies.size, .bounds = *bounds};
    struct buffer *bytes = &writer->scratch;
    buffer_clear(bytes);
    table_row_write(&row, NULL, VERSION_PLAIN, bytes);
    if (bytes->failed)
        return job_no_memory(writer->job);
    uint8_t header[FRAME_HEADER_SIZE];
    frame_pack(frame, header);
    return spool_append(&writer->rows, writer->job, bytes->data, bytes->size) &&
           spool_append(&writer->copies, writer->job, header, sizeof header) &&
           spool_append(&writer->copies, writer->job, payload, frame->stored);
}

static bool write_group(struct writer *writer, const struct batch *batch,
                        const struct packed_group *group)
{
    for (size_t at = 0; at < group->frame_count; at++) {
        const struct packed_frame *packed = &group->frames[at];
        const uint8_t *payload = (packed->in_data ? batch->data : batch->coded).data + packed->at;
        struct frame frame = packed->frame;
        frame.group = writer->groups;
        if (!frame_put(&writer->frames, &frame, payload))
            return false;
        if (at == 0 && !keep_for_index(writer, &frame, payload, &group->bounds))
            return false;
    }
    writer->groups++;
    return frame_writer_pause(&writer->frames);
}

static void commit(struct sink *sink, struct batch *batch)
{
    const struct packing *packing = batch->sink_data;
    const struct packed_group *group = packing->groups;
    while (group && write_group((struct writer *)sink, batch, group))
        group = group->next;
}

/* Reads part of a spool into the scratch. */
static bool read_spool(struct writer *writer, const struct spool *spool, size_t size,
                       uint64_t offset)
{
    buffer_clear(&writer->scratch);
    if (!buffer_reserve(&writer->scratch, size))
        return job_no_memory(writer->job);
    return spool_read(spool, writer->job, writer->scratch.data, size, offset);
}

static bool write_copies(struct writer *writer)
{
    struct frame frame;
    for (uint64_t at = 0; at < writer->copies.size; at += frame_size(&frame)) {
        uint8_t header[FRAME_HEADER_SIZE];
        if (!spool_read(&writer->copies, writer->job, header, sizeof header, at))
            return false;
        if (!frame_parse(&frame, header) ||
            !read_spool(writer, &writer->copies, frame.stored, at + sizeof header) ||
            !frame_holds(&frame, writer->scratch.data))
            return job_fail(writer->job, HARC_IO_ERROR, writer->output->name,
                            "the temporary file that held the index has changed");
        frame.type = FRAME_COPY;
        if (!frame_put(&writer->frames, &frame, writer->scratch.data))
            return false;
    }
    return true;
}

static bool write_table(struct writer *writer)
{
    for (uint64_t at = 0; at < writer->rows.size; at += MAX_TABLE_FRAME) {
        const uint64_t left = writer->rows.size - at;
        const size_t size = left < MAX_TABLE_FRAME ? (size_t)left : MAX_TABLE_FRAME;
        struct frame frame = {.type = FRAME_TABLE};
        if (!read_spool(writer, &writer->rows, size, at) ||
            !frame_put_bytes(&writer->frames, &frame, writer->scratch.data, size))
            return false;
    }
    return true;
}

static void finish(struct sink *sink)
{
    struct writer *writer = (struct writer *)sink;
    if (!frame_writer_begin(&writer->frames, 1, 0))
        return;
    const uint64_t index = writer->output->position;
    const struct trailer trailer = {.index_offset = index,
                                    .table_offset = index + writer->copies.size,
                                    .groups = writer->groups,
                                    .entries = writer->entries};
    if (write_copies(writer) && write_table(writer))
        frame_writer_finish(&writer->frames, &trailer, 1);
}

static void destroy(struct sink *sink)
{
    struct writer *writer = (struct writer *)sink;
    for (size_t at = 0; at < writer->packer_count; at++)
        buffer_free(&writer->packers[at].scratch);
    chooser_free(writer->chooser);
    frame_writer_free(&writer->frames);
    table_free(&writer->linkables);
    spool_free(&writer->copies);
    spool_free(&writer->rows);
    buffer_free(&writer->scratch);
    free(writer);
}

struct sink *container_open_sink(struct output *output, const harc_write_options *options)
{
    if (options->recipient_count > 0 || options->passphrase) {
        job_report_failure(output->job, HARC_UNSUPPORTED, NULL, "format 1 cannot be encrypted");
        return NULL;
    }
    struct job *job = output->job;
    struct writer *writer = calloc(1, sizeof *writer + job->threads * sizeof(struct packer));
    if (!writer) {
        job_no_memory(job);
        return NULL;
    }
    writer->sink = (struct sink){.admit = admit,
                                 .order = order,
                                 .work = work,
                                 .commit = commit,
                                 .finish = finish,
                                 .destroy = destroy};
    writer->job = job;
    writer->packer_count = job->threads;
    writer->output = output;
    writer->frames = (struct frame_writer){.output = output, .version = VERSION_PLAIN};
    if (!(writer->chooser = chooser_open(job, options))) {
        destroy(&writer->sink);
        return NULL;
    }
    for (size_t at = 0; at < job->threads; at++)
        writer->packers[at] = (struct packer){.job = job, .chooser = writer->chooser, .worker = at};
    return &writer->sink;
}
