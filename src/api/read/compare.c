/* Compares an archive with a tree on disk, and tells the comparison which paths are selected. */
#include "api/read/transfer.h"
#include "disk/disk.h"

#include <string.h>

struct comparing {
    struct filter preview;
    struct sink *sink;
    struct selector selector; /* Only for its patterns and exclusions. */
    const char **glob_starts; /* Of each pattern that is a glob, the text before its wildcards. */
    size_t glob_count;
};

static bool find_glob_starts(struct comparing *comparing)
{
    const harc_selection *selection = &comparing->selector.selection;
    struct arena *arena = &comparing->selector.arena;
    if (selection->flags & HARC_SELECT_NO_WILDCARDS)
        return true;
    comparing->glob_starts = arena_alloc(arena, selection->pattern_count * sizeof(const char *));
    for (size_t at = 0; !arena->failed && at < selection->pattern_count; at++) {
        const char *typed = selection->patterns[at];
        const char *glob = strpbrk(typed, GLOB_SPECIALS) ? path_clean(arena, typed) : NULL;
        if (!glob)
            continue;
        glob += *glob == '/';
        comparing->glob_starts[comparing->glob_count++] =
            arena_text(arena, glob, strcspn(glob, GLOB_SPECIALS));
    }
    return !arena->failed || job_no_memory(comparing->selector.job);
}

/* Whether some path beneath `folder` begins with `start`. */
static bool may_hold(const char *folder, const char *start)
{
    size_t same = 0;
    while (folder[same] && folder[same] == start[same])
        same++;
    return start[same] == '\0' || (folder[same] == '\0' && start[same] == '/') ||
           strcmp(folder, ".") == 0;
}

/* A pattern without wildcards needs no search above it: if it matches nothing, that is reported. */
static enum path_relevance judge(const void *context, const char *path)
{
    const struct comparing *comparing = context;
    if (globs_match(&comparing->selector.excludes, path))
        return PATH_OUTSIDE;
    if (patterns_match(&comparing->selector.patterns, path, false))
        return PATH_SELECTED;
    for (size_t at = 0; at < comparing->glob_count; at++)
        if (may_hold(path, comparing->glob_starts[at]))
            return PATH_ABOVE_SELECTED;
    return PATH_OUTSIDE;
}

static void preview(struct filter *filter, struct batch *batch)
{
    compare_preview(((struct comparing *)filter)->sink, batch);
}

static void run(struct comparing *comparing, struct reader_call *call,
                const harc_selection *selection, const harc_extract_options *options,
                struct mirror *mirror)
{
    const struct input *input = &call->reader->input;
    const struct compare_scope scope = {.judge = judge,
                                        .mirror = mirror,
                                        .context = comparing,
                                        .strip_components =
                                            comparing->selector.selection.strip_components};
    if (selector_renames_freely(&comparing->selector)) {
        job_report_failure(call->job, HARC_INVALID, NULL,
                           "a %s can strip entries' names, but not change them otherwise",
                           mirror ? "mirror" : "comparison");
        return;
    }
    comparing->sink = compare_open(call->job, options, &scope);
    if (comparing->sink && !mirror && (input->stream.kind == HARC_STREAM_PATH || input->folder))
        compare_overlook(comparing->sink, input->name);
    const struct flow flow = {.sink = comparing->sink, .preview = &comparing->preview};
    const enum transfer_mode mode =
        comparing->glob_count > 0 ? TRANSFER_COMPARE_GLOBS : TRANSFER_COMPARE;
    extract_run(call, selection, mirror ? TRANSFER_MIRROR : mode, flow);
}

void compare_run(struct reader_call *call, const harc_selection *selection,
                 const harc_extract_options *options, struct mirror *mirror)
{
    struct comparing comparing = {.preview = {preview}};
    if (selector_init(&comparing.selector, call->job, selection, true, false) &&
        find_glob_starts(&comparing))
        run(&comparing, call, selection, options, mirror);
    selector_free(&comparing.selector);
}

harc_status harc_compare(harc_reader *reader, const harc_selection *selection,
                         const harc_extract_options *options)
{
    struct reader_call call = reader_begin(reader);
    struct job *job = call.job;
    harc_extract_options own;
    if (!extract_take_options(job, &own, options))
        return job_status(job);
    if (own.shard_count > 0)
        job_report_failure(job, HARC_INVALID, NULL, "a comparison cannot be divided into shards");
    else
        compare_run(&call, selection, &own, NULL);
    if (call.container)
        container_report_verdict(call.container, job);
    return reader_end(&call);
}
