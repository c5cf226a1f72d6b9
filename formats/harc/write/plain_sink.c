/* The sink that writes a container: numbers the entries, and packs them into groups. */
#include "formats/harc/container.h"

#include "base/table.h"
#include "formats/harc/write/pack.h"
#include "formats/harc/write/plain_writer.h"

#include <stdlib.h>
#include <string.h>

struct writer {
    struct sink sink;
    struct job *job;
    struct chooser *chooser;

    /* For admit. */
    uint64_t entries;
    bool taking;            /* The entry that is being admitted goes in. */
    struct table linkables; /* Their numbers, by path. */

    struct plain_writer plain; /* For commit. */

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

static bool write_group(struct writer *writer, const struct batch *batch,
                        const struct packed_group *group)
{
    for (size_t at = 0; at < group->frame_count; at++) {
        const struct packed_frame *packed = &group->frames[at];
        const uint8_t *payload = (packed->in_data ? batch->data : batch->coded).data + packed->at;
        if (!plain_put_frame(&writer->plain, packed->frame, payload, &group->bounds))
            return false;
    }
    return plain_end_group(&writer->plain);
}

static void commit(struct sink *sink, struct batch *batch)
{
    const struct packing *packing = batch->sink_data;
    const struct packed_group *group = packing->groups;
    while (group && write_group((struct writer *)sink, batch, group))
        group = group->next;
}

static void finish(struct sink *sink)
{
    struct writer *writer = (struct writer *)sink;
    plain_finish(&writer->plain, writer->entries, sink->shard);
}

static void destroy(struct sink *sink)
{
    struct writer *writer = (struct writer *)sink;
    for (size_t at = 0; at < writer->packer_count; at++)
        buffer_free(&writer->packers[at].scratch);
    chooser_free(writer->chooser);
    plain_writer_free(&writer->plain);
    table_free(&writer->linkables);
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
    writer->plain.frames = (struct frame_writer){.output = output, .version = VERSION_PLAIN};
    writer->plain.frames.parity_percent = parity_percent_for(options, DEFAULT_PARITY_PERCENT);
    if (!(writer->chooser = chooser_open(job, options))) {
        destroy(&writer->sink);
        return NULL;
    }
    for (size_t at = 0; at < job->threads; at++)
        writer->packers[at] = (struct packer){.job = job, .chooser = writer->chooser, .worker = at};
    return &writer->sink;
}
