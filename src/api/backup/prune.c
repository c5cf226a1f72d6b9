/* Rewrites an archive without some of its snapshots and files. */
#include "api/backup/keep_rules.h"
#include "api/backup/locked_archive.h"
#include "api/read/wrong_clocks.h"
#include "formats/harc/copy.h"

#include <errno.h>

struct pruner {
    struct job job;
    harc_prune_options options;
    struct arena arena;
    struct locked_archive *archive;
    struct buffer snapshots;
    bool *kept; /* For each of those. */
    bool frees_space;
    uint64_t size_before;
    uint64_t size;
};

static bool decide(struct pruner *pruner)
{
    harc_snapshot *snapshots = BUFFER_ITEMS(&pruner->snapshots, harc_snapshot);
    const size_t count = BUFFER_COUNT(&pruner->snapshots, harc_snapshot);
    bool *kept = arena_alloc(&pruner->arena, count * sizeof *kept);
    pruner->kept = kept;
    if (!kept || !mark_wrong_clocks(snapshots, count))
        return job_no_memory(&pruner->job);
    if (!keep_rules_apply(&pruner->job, pruner->archive->input.name, &pruner->options, snapshots,
                          count, kept))
        return false;
    for (size_t at = 0; at < count && pruner->options.decided; at++)
        pruner->options.decided(pruner->options.context, &snapshots[at], kept[at]);
    const bool has_rule = keep_rules_exist(&pruner->options) || pruner->options.exclude_count > 0;
    pruner->frees_space = has_rule && container_has_waste(pruner->archive->container, kept);
    return true;
}

static void replace_archive(struct pruner *pruner, struct rewrite *rewrite)
{
    struct locked_archive *archive = pruner->archive;
    struct target *target =
        locked_archive_open_successor(archive, rewrite_size(rewrite), "pruning it");
    if (!target)
        return;
    const harc_write_options defaults = {0};
    struct snapshot_writer *writer = container_writer_open(target_output(target), &defaults, NULL);
    if (writer && container_writer_take_key(writer, archive->container) &&
        rewrite_run(rewrite, writer) && locked_archive_replace(archive, target))
        pruner->size = target_output(target)->position;
    container_writer_free(writer);
    target_free(target);
}

static bool open_archive(struct pruner *pruner, const char *path,
                         const harc_read_options *read_options)
{
    struct job *job = &pruner->job;
    const bool is_dry_run = pruner->options.flags & HARC_PRUNE_DRY_RUN;
    const harc_stream stream = {.kind = pruner->options.flags & HARC_PRUNE_URL ? HARC_STREAM_URL
                                                                               : HARC_STREAM_PATH,
                                .name = path};
    pruner->archive = locked_archive_open(job, &stream, read_options,
                                          is_dry_run ? ACCESS_TO_LOOK : ACCESS_TO_CHANGE);
    if (!pruner->archive)
        return job_fail_errno(job, ENOENT, path, "open");
    pruner->size = container_stored_size(&pruner->archive->input);
    pruner->size_before = pruner->size;
    if (!container_list(pruner->archive->container, job, &pruner->snapshots))
        return false;
    return container_check_pruning(pruner->archive->container, job);
}

static void prune(struct pruner *pruner, const char *path, const harc_read_options *read_options)
{
    const harc_prune_options *options = &pruner->options;
    if (!check_flags(&pruner->job, options->flags, HARC_PRUNE_DRY_RUN | HARC_PRUNE_URL))
        return;
    if (!open_archive(pruner, path, read_options))
        return;
    if (pruner->snapshots.size > 0 && !decide(pruner))
        return;
    const bool is_dry_run = options->flags & HARC_PRUNE_DRY_RUN;
    if (pruner->archive->input.folder && !is_dry_run) {
        if (keep_rules_exist(options) || options->exclude_count > 0)
            (void)container_prune_folder(pruner->archive->container, &pruner->job, pruner->kept,
                                         options);
        pruner->size = container_stored_size(&pruner->archive->input);
        return;
    }
    if (options->exclude_count == 0 && (is_dry_run || !pruner->frees_space))
        return;
    struct rewrite *rewrite =
        rewrite_for_prune(pruner->archive->container, &pruner->job, pruner->kept, options);
    if (!job_failed(&pruner->job) && (pruner->frees_space || rewrite_purges(rewrite)) &&
        !is_dry_run)
        replace_archive(pruner, rewrite);
    rewrite_free(rewrite);
}

harc_status harc_prune(const char *path, const harc_prune_options *options,
                       const harc_read_options *read_options, const harc_monitor *monitor)
{
    struct pruner pruner = {0};
    harc_read_options reading;
    (void)copy_sized_struct(&reading, sizeof reading, read_options);
    job_init(&pruner.job, monitor, reading.threads);
    if (take_struct(&pruner.job, &pruner.options, sizeof pruner.options, options,
                    "harc_prune_options"))
        prune(&pruner, path, read_options);
    if (!job_failed(&pruner.job) && pruner.options.measured)
        pruner.options.measured(pruner.options.context, pruner.size_before, pruner.size);
    const harc_status status = job_status(&pruner.job);
    locked_archive_free(pruner.archive);
    buffer_free(&pruner.snapshots);
    arena_free(&pruner.arena);
    job_destroy(&pruner.job);
    return status;
}
