/* Rewrites an archive without some of its snapshots and files. */
#include "base/path.h"
#include "disk/target.h"
#include "formats/harc/snapshot/rewrite.h"
#include "ops/keep_rules.h"
#include "ops/locked_archive.h"
#include "ops/snapshots.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct pruner {
    struct job job;
    harc_prune_options options;
    struct arena arena;
    struct globs excludes;
    struct table purged_paths;
    struct locked_archive *archive;
    struct buffer snapshots; /* All of them, and after the decision, those that stay. */
    bool frees_space;
};

static enum entry_fate fate_of(void *context, size_t place, const struct record *record)
{
    (void)place;
    struct pruner *pruner = context;
    const char *path = record->item->entry.path;
    if (!globs_match(&pruner->excludes, path))
        return FATE_STAYS;
    if (table_get(&pruner->purged_paths, path, strlen(path)))
        return FATE_GOES;
    pruner->frees_space = true;
    if (!table_set(&pruner->purged_paths, path, strlen(path), 1))
        job_no_memory(&pruner->job);
    else if (pruner->options.purged)
        pruner->options.purged(pruner->options.context, path);
    return FATE_GOES;
}

/* A snapshot that was never finished leaves bytes between the others, or after them. */
static bool decide(struct pruner *pruner)
{
    struct snapshot *snapshots = BUFFER_ITEMS(&pruner->snapshots, struct snapshot);
    const size_t count = BUFFER_COUNT(&pruner->snapshots, struct snapshot);
    harc_snapshot *shown = arena_alloc(&pruner->arena, count * sizeof *shown);
    bool *kept = arena_alloc(&pruner->arena, count * sizeof *kept);
    if (!shown || !kept)
        return job_no_memory(&pruner->job);
    for (size_t at = 0; at < count; at++)
        shown[at] = snapshot_for_caller(&snapshots[at]);
    keep_rules_apply(&pruner->options, shown, count, kept);
    size_t kept_count = 0;
    uint64_t kept_bytes = 0;
    for (size_t at = 0; at < count; at++) {
        if (pruner->options.decided)
            pruner->options.decided(pruner->options.context, &shown[at], kept[at]);
        if (kept[at]) {
            snapshots[kept_count++] = snapshots[at];
            kept_bytes += shown[at].added_bytes;
        }
    }
    pruner->snapshots.size = kept_count * sizeof *snapshots;
    const bool has_rule = keep_rules_exist(&pruner->options) || pruner->options.exclude_count > 0;
    pruner->frees_space = has_rule && kept_bytes < pruner->archive->input.size;
    return true;
}

static bool write_pruned(const struct pruner *pruner, struct rewrite *rewrite,
                         struct target *target)
{
    struct frame_writer frames = {.output = target_output(target)};
    if (!locked_archive_copy_settings(pruner->archive, &frames))
        return false;
    if (!rewrite_run(rewrite, &frames))
        return false;
    if (!locked_archive_check_path(pruner->archive))
        return false;
    return target_commit(target);
}

/* Through a symlink it is the file behind it that must shrink. */
static void replace_archive(struct pruner *pruner, struct rewrite *rewrite)
{
    struct job *job = &pruner->job;
    const char *name = pruner->archive->input.name;
    char *path = realpath(name, NULL);
    if (!path) {
        job_report_errno(job, errno, name, "find");
        return;
    }
    struct target *target =
        target_open(job, &(harc_stream){.struct_size = sizeof(harc_stream), .name = path}, true);
    if (target)
        write_pruned(pruner, rewrite, target);
    target_free(target);
    free(path);
}

static bool open_archive(struct pruner *pruner, const char *path,
                         const harc_read_options *read_options)
{
    struct job *job = &pruner->job;
    const bool is_dry_run = pruner->options.flags & HARC_PRUNE_DRY_RUN;
    pruner->archive = locked_archive_open(job, path, read_options,
                                          is_dry_run ? ACCESS_TO_LOOK : ACCESS_TO_CHANGE);
    if (!pruner->archive)
        return job_fail_errno(job, ENOENT, path, "open");
    const struct history *history = &pruner->archive->container->history;
    if (!snapshots_list(pruner->archive->container, &pruner->snapshots))
        return false;
    if (history->may_lack_snapshots)
        return job_fail(job, HARC_DAMAGED, path,
                        "may hold a snapshot that cannot be read, which pruning would destroy: "
                        "repair the archive first");
    return true;
}

static void prune(struct pruner *pruner, const char *path, const harc_read_options *read_options)
{
    const harc_prune_options *options = &pruner->options;
    if (!check_flags(&pruner->job, options->flags, HARC_PRUNE_DRY_RUN))
        return;
    if (!globs_init(&pruner->excludes, &pruner->arena, options->excludes, options->exclude_count)) {
        job_no_memory(&pruner->job);
        return;
    }
    if (!open_archive(pruner, path, read_options))
        return;
    if (!decide(pruner))
        return;
    const bool is_dry_run = options->flags & HARC_PRUNE_DRY_RUN;
    if (options->exclude_count == 0 && (is_dry_run || !pruner->frees_space))
        return;
    struct rewrite rewrite = {.from = pruner->archive->container,
                              .snapshots = BUFFER_ITEMS(&pruner->snapshots, struct snapshot),
                              .count = BUFFER_COUNT(&pruner->snapshots, struct snapshot),
                              .fate_of = fate_of,
                              .context = pruner};
    if (rewrite_survey(&rewrite) && pruner->frees_space && !is_dry_run)
        replace_archive(pruner, &rewrite);
    rewrite_free(&rewrite);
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
    const harc_status status = job_status(&pruner.job);
    locked_archive_free(pruner.archive);
    buffer_free(&pruner.snapshots);
    table_free(&pruner.purged_paths);
    arena_free(&pruner.arena);
    job_destroy(&pruner.job);
    return status;
}
