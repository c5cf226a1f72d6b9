/* Gives a writer its key and its parity, from the options or from another archive. */
#include "formats/harc/folder/folder_writer.h"
#include "formats/harc/index/container.h"
#include "formats/harc/index/healing.h"
#include "formats/harc/write.h"
#include "formats/harc/write/snapshot_writer.h"

#include <stdlib.h>

enum { DEFAULT_PARITY_PERCENT = 1 };

bool container_writer_take_key(struct snapshot_writer *writer, const struct container *from)
{
    if (writer->frames.seal || !from->archive.seal)
        return true;
    writer->frames.seal = seal_copy(from->archive.seal, writer->job);
    return writer->frames.seal != NULL;
}

bool container_writer_take_parity(struct snapshot_writer *writer, struct container *from)
{
    const uint32_t percent =
        healing_percent(&from->archive, writer->job, history_at(&from->history, 0));
    if (!writer->has_chosen_parity && percent > writer->frames.parity_percent)
        writer->frames.parity_percent = percent;
    return !job_failed(writer->job);
}

static bool follow(struct snapshot_writer *writer, struct container *base)
{
    writer->frames.stage = AMONG_FRAMES;
    writer->frames.id = base->archive.id;
    if (!writer->has_chosen_parity)
        writer->frames.parity_percent = history_parity_percent(&base->history, writer->job);
    if (!container_writer_take_key(writer, base))
        return false;
    writer->history = &base->history;
    if (base->history.count == 0)
        return true;
    struct index *last = container_open_index(base, writer->job, 0, USUAL_HEADER_MEMORY);
    return last && snapshot_writer_follow(writer, &base->history, last);
}

static bool prepare(struct snapshot_writer *writer, const harc_write_options *options,
                    struct container *base)
{
    struct frame_writer *frames = &writer->frames;
    writer->has_chosen_parity =
        options->parity_percent > 0 || (options->flags & HARC_WRITE_NO_PARITY);
    frames->parity_percent =
        writer->has_chosen_parity ? (uint32_t)options->parity_percent : DEFAULT_PARITY_PERCENT;
    if (base)
        return follow(writer, base);
    if (options_ask_for_encryption(options))
        frames->seal = seal_create(writer->job, frames->output->name, options);
    return !job_failed(writer->job);
}

struct snapshot_writer *container_writer_open(struct output *output,
                                              const harc_write_options *options,
                                              struct container *base)
{
    struct snapshot_writer *writer = job_alloc(output->job, sizeof *writer);
    if (!writer)
        return NULL;
    if (snapshot_writer_init(writer, output) && prepare(writer, options, base))
        return writer;
    container_writer_free(writer);
    return NULL;
}

void container_writer_free(struct snapshot_writer *writer)
{
    if (!writer)
        return;
    struct output *output = writer->frames.output;
    snapshot_writer_free(writer);
    folder_writer_free(output->folder);
    output->folder = NULL;
    free(writer);
}

bool container_writer_is_encrypted(const struct snapshot_writer *writer)
{
    return writer->frames.seal != NULL;
}

harc_snapshot container_writer_result(const struct snapshot_writer *writer)
{
    return snapshot_for_caller(&writer->summary.own);
}
