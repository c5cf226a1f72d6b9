/* Rewrites an archive without some of its snapshots and files. */
#include "api/backup/keep_rules.h"
#include "api/backup/locked_archive.h"
#include "api/backup/purge.h"
#include "api/read/snapshots.h"
#include "formats/harc/copy/rewrite.h"

#include <errno.h>

struct pruner {
    struct job job;
    harc_prune_options options;
    struct arena arena;
    struct purge purge;
    struct locked_archive *archive;
    struct buffer snapshots; /* All of them, and after the decision, those that stay. */
    struct buffer dropped;
    bool frees_space;
};

/* With the rest of the sector in which the one before it ends. */
static uint64_t room_of(const struct snapshot *snapshots, size_t at)
{
    const uint64_t before = at > 0 ? snapshots[at - 1].end : 0;
    const uint64_t start = snapshots[at].start;
    return snapshots[at].end - (at == 0 || start == next_sector(before) ? before : start);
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
    if (!snapshots_for_caller(&pruner->job, snapshots, count, shown))
        return false;
    keep_rules_apply(&pruner->options, shown, count, kept);
    uint64_t kept_bytes = 0;
    for (size_t at = 0; at < count; at++)
        kept_bytes += kept[at] ? room_of(snapshots, at) : 0;
    size_t kept_count = 0;
    for (size_t at = 0; at < count; at++) {
        if (pruner->options.decided)
            pruner->options.decided(pruner->options.context, &shown[at], kept[at]);
        if (kept[at])
            snapshots[kept_count++] = snapshots[at];
        else if (!buffer_append(&pruner->dropped, &snapshots[at], sizeof *snapshots))
            return job_no_memory(&pruner->job);
    }
    pruner->snapshots.size = kept_count * sizeof *snapshots;
    const bool has_rule = keep_rules_exist(&pruner->options) || pruner->options.exclude_count > 0;
    pruner->frees_space = has_rule && kept_bytes < pruner->archive->input.size;
    return true;
}

static void replace_archive(struct pruner *pruner, struct rewrite *rewrite)
{
    struct frame_writer frames = {0};
    if (!locked_archive_copy_settings(pruner->archive, &frames))
        return;
    const uint64_t size = rewrite_size(rewrite) / 100 * (100 + frames.parity_percent);
    struct target *target = locked_archive_open_successor(pruner->archive, size, "pruning it");
    if (!target) {
        seal_free(frames.seal);
        return;
    }
    frames.output = target_output(target);
    if (rewrite_run(rewrite, &frames))
        locked_archive_replace(pruner->archive, target);
    target_free(target);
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
    if (!snapshots_list(pruner->archive->container, job, &pruner->snapshots))
        return false;
    if (history->may_lack_snapshots || history->unfinished.number != 0)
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
    if (!open_archive(pruner, path, read_options))
        return;
    if (!purge_init(&pruner->purge, &pruner->job, options, pruner->archive->container))
        return;
    if (!decide(pruner))
        return;
    const bool is_dry_run = options->flags & HARC_PRUNE_DRY_RUN;
    if (options->exclude_count == 0 && (is_dry_run || !pruner->frees_space))
        return;
    struct rewrite rewrite = {.job = &pruner->job,
                              .from = pruner->archive->container,
                              .snapshots = BUFFER_ITEMS(&pruner->snapshots, struct snapshot),
                              .count = BUFFER_COUNT(&pruner->snapshots, struct snapshot),
                              .fate_of = purge_fate_of,
                              .context = &pruner->purge};
    if (rewrite_survey(&rewrite))
        purge_report_what_stays(&pruner->purge, &pruner->snapshots, &pruner->dropped);
    if (!job_failed(&pruner->job) && (pruner->frees_space || rewrite.has_purged) && !is_dry_run)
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
    buffer_free(&pruner.dropped);
    purge_free(&pruner.purge);
    arena_free(&pruner.arena);
    job_destroy(&pruner.job);
    return status;
}
