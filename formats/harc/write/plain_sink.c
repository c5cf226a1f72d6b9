/* The sink that writes a container of version 1. */
#include "formats/harc/container.h"

#include "formats/harc/frame/page_maker.h"
#include "formats/harc/sink/admission.h"
#include "formats/harc/write/pack.h"
#include "formats/harc/write/plain_writer.h"

#include <stdlib.h>

struct writer {
    struct sink sink;
    struct job *job;
    struct chooser *chooser;

    struct admission admission; /* For admit. */
    struct plain_writer plain;  /* For commit. */
    struct page_maker pages;

    size_t packer_count;
    struct packer packers[];
};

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
    for (size_t at = 0; at < batch->count; at++)
        if (admit_item(&writer->admission, writer->job, &batch->items[at],
                       &records[packing->record_count]))
            packing->record_count++;
}

static void order(struct sink *sink, struct batch *batch, size_t worker)
{
    chooser_order(((struct writer *)sink)->chooser, batch, worker);
}

static void work(struct sink *sink, struct batch *batch, size_t worker)
{
    struct writer *writer = (struct writer *)sink;
    struct packing *packing = batch->sink_data;
    if (pack_batch(&writer->packers[worker], batch, packing))
        page_maker_expect(&writer->pages, packing->stored_size, batch->data.size);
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
    struct writer *writer = (struct writer *)sink;
    const struct packing *packing = batch->sink_data;
    const struct output *output = writer->plain.frames.output;
    const uint64_t start = output->position;
    for (const struct packed_group *group = packing->groups; group; group = group->next)
        if (!write_group(writer, batch, group))
            return;
    page_maker_skip(&writer->pages, output->position - start - packing->stored_size);
}

static void finish(struct sink *sink)
{
    struct writer *writer = (struct writer *)sink;
    plain_finish(&writer->plain, writer->admission.entries, sink->shard);
}

static void destroy(struct sink *sink)
{
    struct writer *writer = (struct writer *)sink;
    for (size_t at = 0; at < writer->packer_count; at++)
        buffer_free(&writer->packers[at].scratch);
    chooser_free(writer->chooser);
    plain_writer_free(&writer->plain);
    admission_free(&writer->admission);
    free(writer);
}

struct sink *container_open_sink(struct output *output, const harc_write_options *options)
{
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
    page_maker_init(&writer->pages, output);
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
