/* tar -t and -x: chooses and renames members as tar does, while the library reads and restores. */
#include "cli/job/infile.h"
#include "cli/job/reading.h"
#include "cli/job/signals.h"
#include "cli/output/message.h"
#include "cli/tar/job.h"
#include "cli/tar/spelling.h"

#include <string.h>
#include <unistd.h>

enum goal { GOAL_LIST, GOAL_TREE, GOAL_CONTENTS };

/* The members that one reading of the archive looks for. None means all. */
struct members {
    const struct tar_operand *each;
    size_t count;
    struct tar_patterns patterns;
    bool *were_found;
    const char **paths; /* For the library, if it can narrow its search by them. */
};

struct tar_reading {
    struct tar_job *job;
    enum goal goal;
    uint64_t strip_components;
    bool keeps_absolute_names;
    struct buffer top_folder;
    harc_extract_options options;
    harc_reader *reader;
    struct members members;
};

static bool is_chosen(struct tar_reading *reading, const char *name)
{
    struct members *members = &reading->members;
    if (members->count > 0) {
        const size_t first = tar_patterns_find(&members->patterns, name);
        if (first == SIZE_MAX)
            return false;
        members->were_found[first] = true;
    }
    return tar_patterns_find(&reading->job->operands.excludes, name) == SIZE_MAX;
}

/* NULL if nothing is left of it. A ".." stays in a member's name, for the library to refuse. */
static const char *new_name(struct tar_reading *reading, enum tar_name_kind kind,
                            struct buffer *name)
{
    if (kind == TAR_MEMBER_NAME && tar_has_dot_dot(buffer_text(name)))
        return buffer_text(name);
    tar_transform_apply(&reading->job->transform, kind, name);
    const char *text = buffer_text(name);
    if (kind == TAR_SYMLINK_TEXT)
        return text;
    if (kind == TAR_HARD_LINK_TARGET && !reading->keeps_absolute_names)
        text += tar_unsafe_length(text);
    return tar_strip(text, (size_t)reading->strip_components);
}

/* A listing has the name as it is stored, but the new target of a link. */
static int rename_member(void *context, harc_entry *entry)
{
    struct tar_reading *reading = context;
    struct tar_job *job = reading->job;
    if (!buffer_set_text(&job->path, entry->path, tar_length_without_slashes(entry->path)))
        return !say_no_memory();
    if (!is_chosen(reading, buffer_text(&job->path))) {
        entry->path = NULL;
        return 0;
    }
    const char *path = new_name(reading, TAR_MEMBER_NAME, &job->path);
    if (entry->link) {
        buffer_set_text(&job->link, entry->link, strlen(entry->link));
        const char *link =
            new_name(reading, entry->type == HARC_SYMLINK ? TAR_SYMLINK_TEXT : TAR_HARD_LINK_TARGET,
                     &job->link);
        entry->link = link ? link : "";
    }
    if (job->path.failed || job->link.failed)
        return !say_no_memory();
    const bool is_shown = path || reading->goal == GOAL_LIST;
    if (is_shown && !tar_listing_show(&job->listing, entry))
        return 1;
    entry->path = path;
    return 0;
}

/* The library's patterns match all that such a one does. */
static bool is_plain_path(const struct tar_operand *member)
{
    return member->rules.is_anchored && !member->rules.ignores_case &&
           !(member->rules.has_wildcards && strpbrk(member->name, GLOB_SPECIALS));
}

static bool members_init(struct members *members, const struct tar_operand *each, size_t count)
{
    *members = (struct members){.each = each, .count = count};
    struct arena *arena = &members->patterns.arena;
    members->were_found = arena_alloc(arena, count * sizeof *members->were_found);
    const char **paths = arena_alloc(arena, count * sizeof *paths);
    bool are_plain = true;
    for (size_t at = 0; paths && at < count; at++) {
        tar_patterns_add(&members->patterns, each[at].name, each[at].rules);
        paths[at] = each[at].name;
        are_plain = are_plain && is_plain_path(&each[at]);
    }
    members->paths = are_plain ? paths : NULL;
    return tar_patterns_finish(&members->patterns) || say_no_memory();
}

/* report_missing() tells of a member that the library does not find, with the others. */
static void on_message(void *context, const harc_message *message)
{
    struct tar_reading *reading = context;
    const struct members *members = &reading->members;
    if (message->status == HARC_NOT_FOUND && message->path && members->paths) {
        const size_t member = tar_patterns_find(&members->patterns, message->path);
        if (member != SIZE_MAX && !members->were_found[member])
            return;
    }
    tar_job_report(reading->job, message);
}

static void report_missing(const struct tar_reading *reading)
{
    const struct members *members = &reading->members;
    for (size_t at = 0; at < members->count; at++) {
        const struct tar_operand *member = &members->each[at];
        if (members->were_found[at])
            continue;
        const bool lacks_wildcards = !member->rules.has_wildcards && strpbrk(member->name, "*?[");
        tar_job_report(reading->job,
                       &(harc_message){.level = HARC_PROBLEM,
                                       .status = HARC_NOT_FOUND,
                                       .path = member->name,
                                       .text = lacks_wildcards ? "not found in the archive; a glob "
                                                                 "needs --wildcards before it"
                                                               : "not found in the archive"});
    }
}

static int pass_over(void *context, const harc_entry *entry)
{
    (void)context;
    (void)entry;
    return 0;
}

static harc_status call_library(struct tar_reading *reading, const harc_selection *selection)
{
    if (reading->goal == GOAL_LIST)
        return harc_list(reading->reader, selection, pass_over, NULL);
    if (reading->goal == GOAL_CONTENTS) {
        const harc_stream out = output_stream("-");
        return harc_extract_to_stream(reading->reader, selection, &out);
    }
    signals_hold();
    const harc_status status = harc_extract(reading->reader, selection, &reading->options);
    signals_release();
    return status;
}

static harc_status read_members(struct tar_reading *reading, const struct tar_operand *each,
                                size_t count)
{
    struct members *members = &reading->members;
    harc_status status = HARC_NO_MEMORY;
    if (members_init(members, each, count)) {
        harc_selection selection = HARC_INIT(harc_selection);
        selection.flags = HARC_SELECT_NO_WILDCARDS | HARC_SELECT_ONLY_TAR;
        selection.patterns = members->paths;
        selection.pattern_count = members->paths ? count : 0;
        selection.rename = rename_member;
        selection.rename_context = reading;
        selection.top_folder = reading->top_folder.size ? buffer_text(&reading->top_folder) : NULL;
        reading->options.directory =
            count ? each->directory : reading->job->operands.last_directory;
        status = call_library(reading, &selection);
    }
    if (status <= HARC_PARTIAL || status == HARC_NOT_FOUND) {
        report_missing(reading);
        status = status == HARC_NOT_FOUND ? HARC_PARTIAL : status;
    }
    tar_patterns_free(&members->patterns);
    *members = (struct members){0};
    return status;
}

/* How many operands from `first` on go to one folder, and so share a reading. */
static size_t run_length(const struct tar_reading *reading, size_t first)
{
    const struct tar_operands *operands = &reading->job->operands;
    const struct tar_operand *each = tar_operands_items(operands);
    size_t end = first;
    while (end < tar_operands_count(operands) &&
           (reading->goal != GOAL_TREE || each[end].directory == each[first].directory))
        end++;
    return end - first;
}

static harc_status read_archive(struct tar_reading *reading)
{
    const struct tar_operands *operands = &reading->job->operands;
    if (tar_operands_count(operands) == 0)
        return read_members(reading, NULL, 0);
    harc_status status = HARC_OK;
    for (size_t first = 0; first < tar_operands_count(operands) && status <= HARC_PARTIAL;) {
        const size_t count = run_length(reading, first);
        status = read_members(reading, tar_operands_items(operands) + first, count);
        first += count;
    }
    return status;
}

static uint64_t extract_flags(const struct args *args)
{
    static const struct flag_bit bits[] = {
        {"touch", HARC_EXTRACT_NO_TIMES},
        {"numeric-owner", HARC_EXTRACT_NUMERIC_OWNERS},
        {"keep-old-files", HARC_EXTRACT_KEEP_FOLDERS | HARC_EXTRACT_KEEP_FOLDER_LINKS},
        {"skip-old-files",
         HARC_EXTRACT_KEEP_FOLDERS | HARC_EXTRACT_KEEP_FOLDER_LINKS | HARC_EXTRACT_SKIP_EXISTING},
        {"no-overwrite-dir", HARC_EXTRACT_KEEP_FOLDERS},
        {"keep-directory-symlink", HARC_EXTRACT_KEEP_FOLDER_LINKS},
        {"dereference", HARC_EXTRACT_KEEP_FOLDER_LINKS},
        {"old-archive", HARC_EXTRACT_NO_OWNERS},
        {NULL, 0}};
    const bool is_root = geteuid() == 0;
    uint64_t flags = args_bits(args, bits) | HARC_EXTRACT_FOLLOW_FOLDER_LINKS;
    if (!args_has(args, "keep-old-files") && !args_has(args, "skip-old-files"))
        flags |= HARC_EXTRACT_REPLACE;
    flags |= args_switch(args, "same-permissions", is_root) ? HARC_EXTRACT_SET_ID
                                                            : HARC_EXTRACT_NO_PERMISSIONS;
    flags |= args_switch(args, "same-owner", is_root) ? 0 : HARC_EXTRACT_NO_OWNERS;
    flags |= args_switch(args, "xattrs", false) ? 0 : HARC_EXTRACT_NO_XATTRS;
    flags |= args_switch(args, "acls", false) ? 0 : HARC_EXTRACT_NO_ACLS;
    return flags;
}

static bool check_restoring(const struct tar_reading *reading)
{
    const struct tar_job *job = reading->job;
    const struct args *args = job->args;
    const int ways = args_has(args, "keep-old-files") + args_has(args, "skip-old-files") +
                     args_has(args, "overwrite") + args_has(args, "no-overwrite-dir");
    if (ways > 1)
        say(NULL,
            "only one of -k, --skip-old-files, --overwrite and --no-overwrite-dir can be given");
    else if (reading->keeps_absolute_names)
        say(NULL, "-P is not supported with -x, which stays inside its folder: give -C / instead");
    else if (geteuid() != 0 && args_switch(args, "same-owner", false))
        say(NULL, "--same-owner is supported only for root");
    else if (args_switch(args, "acls", false) &&
             (reading->options.flags & HARC_EXTRACT_NO_PERMISSIONS))
        say(NULL, "--acls is supported only with -p");
    else if (run_length(reading, 0) < tar_operands_count(&job->operands) &&
             infile_is_pipe(job->archive))
        say(NULL, "members for several -C are not supported from a pipe");
    else
        return true;
    return false;
}

static bool take_options(struct tar_reading *reading)
{
    const struct tar_job *job = reading->job;
    const struct args *args = job->args;
    if (!args_number(args, "strip-components", 0, UINT16_MAX, &reading->strip_components))
        return false;
    reading->options.flags = extract_flags(args);
    if (reading->goal != GOAL_TREE)
        return true;
    if (args_has(args, "one-top-level") &&
        !top_folder_choose(&reading->top_folder, args_value(args, "one-top-level"), job->archive))
        return false;
    return check_restoring(reading);
}

static harc_status open_archive(struct tar_reading *reading)
{
    const struct tar_job *job = reading->job;
    harc_stream in = HARC_INIT(harc_stream);
    in.name = infile_name(job->archive);
    if (is_dash(job->archive) && !infile_use_standard_input(&in))
        return HARC_INVALID;
    harc_read_options options = HARC_INIT(harc_read_options);
    options.threads = job->threads;
    harc_monitor monitor = job->monitor;
    monitor.context = reading;
    monitor.message = on_message;
    return harc_reader_open(&reading->reader, &in, &options, &monitor);
}

int tar_read(struct tar_job *job)
{
    const struct args *args = job->args;
    struct tar_reading reading = {.job = job,
                                  .goal = args_has(args, "list")        ? GOAL_LIST
                                          : args_has(args, "to-stdout") ? GOAL_CONTENTS
                                                                        : GOAL_TREE,
                                  .keeps_absolute_names = args_has(args, "absolute-names"),
                                  .options = HARC_INIT(harc_extract_options)};
    job->listing.uses_standard_error = args_has(args, "to-stdout");
    harc_status status = take_options(&reading) ? open_archive(&reading) : HARC_INVALID;
    if (status == HARC_OK)
        status = read_archive(&reading);
    harc_reader_free(reading.reader);
    buffer_free(&reading.top_folder);
    return tar_job_exit_status(job, status);
}
