/* Opens a writer on a folder: to add a snapshot, to go on with a first one that was cut short, or
 * to start another archive. */
#include "formats/harc/folder/folder_writer.h"
#include "formats/harc/index/container.h"
#include "formats/harc/write.h"
#include "formats/harc/write/snapshot_writer.h"

/* The writer takes the output's folder writer over. */
static struct snapshot_writer *open_writer(struct output *output, const harc_write_options *options,
                                           struct input *folder, struct container *base,
                                           enum folder_writing writing)
{
    if (!folder_writer_open(output, folder, writing))
        return NULL;
    struct snapshot_writer *writer = container_writer_open(output, options, base);
    if (!writer) {
        folder_writer_free(output->folder);
        output->folder = NULL;
    }
    return writer;
}

/* With only a public key, what the last writer has stored cannot be read. */
bool container_folder_has_base(const struct input *folder, const harc_write_options *options,
                               const harc_read_options *reading)
{
    const struct buffer *head = &folder->folder->list.head;
    struct signature signature;
    if (container_folder_snapshots(folder) > 0)
        return true;
    if (head->size < SIGNATURE_SIZE || !signature_parse(&signature, head->data))
        return false;
    if (!(signature.features & SIGNATURE_ENCRYPTED))
        return !options_ask_for_encryption(options);
    return options->recipient_count == 0 || reading->identity_count > 0;
}

/* A base that has no segment yet starts anew, but stays as secret as it was to be. */
struct snapshot_writer *container_writer_open_in_folder(struct output *output,
                                                        const harc_write_options *options,
                                                        struct input *folder,
                                                        struct container *base)
{
    const bool goes_on =
        base && (base->history.count > 0 || map_segment_count(&folder->folder->list.map) > 0);
    if (goes_on && !folder_find_missing(folder, output->job))
        return NULL;
    struct snapshot_writer *writer =
        open_writer(output, options, folder, base, goes_on ? FOLDER_GO_ON : FOLDER_START_ANEW);
    if (writer && !goes_on) {
        writer->frames.stage = BEFORE_SIGNATURE;
        writer->history = NULL;
    }
    return writer;
}

struct snapshot_writer *snapshot_writer_open_to_rewrite(struct output *output,
                                                        struct container *folder)
{
    struct snapshot_writer *writer =
        open_writer(output, &(harc_write_options){0}, folder->archive.input, NULL, FOLDER_GO_ON);
    if (!writer)
        return NULL;
    writer->frames.stage = AMONG_FRAMES;
    writer->frames.id = folder->archive.id;
    if (container_writer_take_key(writer, folder))
        return writer;
    container_writer_free(writer);
    return NULL;
}

bool container_writer_commit(struct snapshot_writer *writer)
{
    return folder_writer_commit(writer->frames.output->folder);
}
