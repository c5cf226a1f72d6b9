/* Prunes a folder in three steps, each of which leaves a whole archive: it drops snapshots and dead
 * segments, rewrites the blocks that are mostly unused, and moves what is live out of the emptiest
 * segments. */
#include "formats/harc/copy.h"
#include "formats/harc/copy/folder_use.h"
#include "formats/harc/folder/mover.h"
#include "formats/harc/index/container.h"
#include "formats/harc/write/snapshot_writer.h"

/* In thousandths of what is used. Work begins short of a twentieth, and then goes far enough that
 * the next nights need none. */
enum { MOST_WASTE = 45, WASTE_AFTER_WORK = 30, MOST_WASTE_WITHIN = 25, WITHIN_AFTER_WORK = 10 };

struct pruning {
    struct container *container;
    struct input *input;
    struct folder *folder;
    struct job *job;
    const harc_prune_options *options;
    struct used_bytes used;
    struct rewrite *rewrite;
};

static uint64_t share_of_used(const struct pruning *pruning, uint64_t thousandths)
{
    const uint64_t live = folder_measure_use(pruning->folder, &pruning->used.stretches).live;
    const uint64_t within = pruning->used.waste_within;
    return (live > within ? live - within : 0) * thousandths / 1000;
}

static uint64_t dead_bytes(const struct pruning *pruning)
{
    const struct folder_use use = folder_measure_use(pruning->folder, &pruning->used.stretches);
    return use.held - use.live;
}

/* Makes the container show what the list now says. */
static bool look_again(struct pruning *pruning)
{
    struct history *history = &pruning->container->history;
    history_free(history);
    return folder_input_renew(pruning->input, pruning->job) &&
           history_open(history, pruning->job, &pruning->container->archive, OPEN_TO_CHANGE) &&
           history_complete(history, pruning->job);
}

static bool drop_snapshots(struct pruning *pruning, const bool *kept)
{
    struct folder_list *list = &pruning->folder->list;
    const size_t count = list_snapshot_count(list);
    size_t kept_count = 0;
    pthread_mutex_lock(&pruning->folder->lock);
    for (size_t at = 0; at < count; at++)
        if (kept[at])
            *list_snapshot(list, kept_count++) = *list_snapshot(list, at);
    list->snapshots.size = kept_count * sizeof(struct listed_snapshot);
    pthread_mutex_unlock(&pruning->folder->lock);
    const bool has_changed =
        kept_count < count || list->loose_anchors.size != pruning->used.loose_anchors.size;
    buffer_free(&list->loose_anchors);
    list->loose_anchors = pruning->used.loose_anchors;
    pruning->used.loose_anchors = (struct buffer){0};
    return folder_drop_dead(pruning->input, pruning->job, &pruning->used.stretches, has_changed);
}

static bool write_rewrite(struct pruning *pruning)
{
    struct output output = {.job = pruning->job, .name = pruning->input->name, .fd = -1};
    struct snapshot_writer *writer = snapshot_writer_open_to_rewrite(&output, pruning->container);
    if (writer && rewrite_run(pruning->rewrite, writer)) {
        pruning->folder->list.holds_purged |= pruning->options->exclude_count > 0;
        (void)container_writer_commit(writer);
    }
    container_writer_free(writer);
    rewrite_free(pruning->rewrite);
    pruning->rewrite = NULL;
    return !job_failed(pruning->job) && look_again(pruning) &&
           used_bytes_find(&pruning->used, &pruning->container->history, pruning->job, NULL) &&
           folder_drop_dead(pruning->input, pruning->job, &pruning->used.stretches, false);
}

static uint64_t room_left(const struct pruning *pruning)
{
    return pruning->folder->store->room(pruning->folder->store);
}

/* What it purges may also lie in bytes that only dropped snapshots used. */
static bool purge(struct pruning *pruning)
{
    if (!rewrite_purges(pruning->rewrite) && pruning->used.waste_within == 0 &&
        pruning->folder->list.loose_anchors.size == 0)
        return true;
    if (!rewrite_leave_in_place(pruning->rewrite, 0, UINT64_MAX) || !look_again(pruning))
        return false;
    const uint64_t size = rewrite_size(pruning->rewrite);
    if (size > room_left(pruning))
        return job_fail(pruning->job, HARC_IO_ERROR, pruning->input->name,
                        "purging it needs about %.1f MB of free space, and there is %.1f MB",
                        (double)size / 1e6, (double)room_left(pruning) / 1e6);
    return write_rewrite(pruning);
}

/* Where room is short it takes fewer blocks, or leaves them to a later prune. */
static bool tighten_blocks(struct pruning *pruning)
{
    if (!look_again(pruning))
        return false;
    pruning->rewrite = rewrite_for_copy(pruning->container, pruning->job, NULL);
    const uint64_t room = room_left(pruning) / 2;
    if (!pruning->rewrite ||
        !rewrite_leave_in_place(pruning->rewrite, share_of_used(pruning, WITHIN_AFTER_WORK), room))
        return false;
    return rewrite_size(pruning->rewrite) > room || write_rewrite(pruning);
}

static bool finish_purge(struct pruning *pruning)
{
    struct folder_list *list = &pruning->folder->list;
    if (!folder_move_live(pruning->input, pruning->job, &pruning->used.stretches, 0))
        return false;
    if (dead_bytes(pruning) > 0) {
        job_problem(pruning->job, HARC_EXISTS, pruning->input->name,
                    "may still hold purged bytes, in segments that could not be rewritten");
        return true;
    }
    if (!list->holds_purged)
        return true;
    list->holds_purged = false;
    return folder_commit(pruning->folder, pruning->job);
}

static bool free_room(struct pruning *pruning)
{
    const bool purges = pruning->options->exclude_count > 0;
    if (purges || pruning->folder->list.holds_purged)
        return (!purges || purge(pruning)) && finish_purge(pruning);
    if (dead_bytes(pruning) + pruning->used.waste_within <= share_of_used(pruning, MOST_WASTE))
        return true;
    if (pruning->used.waste_within > share_of_used(pruning, MOST_WASTE_WITHIN) &&
        !tighten_blocks(pruning))
        return false;
    const uint64_t most = share_of_used(pruning, WASTE_AFTER_WORK);
    const uint64_t least_dead = share_of_used(pruning, WASTE_AFTER_WORK - MOST_WASTE_WITHIN);
    const uint64_t within = pruning->used.waste_within;
    return folder_move_live(pruning->input, pruning->job, &pruning->used.stretches,
                            within + least_dead < most ? most - within : least_dead);
}

bool container_prune_folder(struct container *container, struct job *job, const bool *kept,
                            const harc_prune_options *options)
{
    struct input *input = container->archive.input;
    struct pruning pruning = {.container = container,
                              .input = input,
                              .folder = input->folder,
                              .job = job,
                              .options = options};
    if (container->history.count == 0)
        return folder_empty(input->folder, job);
    if (folder_find_missing(input, job) && options->exclude_count > 0)
        pruning.rewrite = rewrite_for_prune(container, job, kept, options);
    if (!job_failed(job) && used_bytes_find(&pruning.used, &container->history, job, kept) &&
        drop_snapshots(&pruning, kept))
        (void)free_room(&pruning);
    rewrite_free(pruning.rewrite);
    used_bytes_free(&pruning.used);
    return !job_failed(job);
}
