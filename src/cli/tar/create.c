/* tar -c: sets up one walk and one writer of the library. */
#include "cli/job/edits.h"
#include "cli/job/infile.h"
#include "cli/job/signals.h"
#include "cli/job/writing.h"
#include "cli/output/line.h"
#include "cli/output/message.h"
#include "cli/tar/job.h"
#include "cli/tar/spelling.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct creation {
    struct tar_job *job;
    struct edits edits;
    harc_write_options write_options;
    bool keeps_absolute_names;
    bool noted_unsafe_start;
    struct buffer shown_name;

    /* The operands that are walked. */
    struct buffer operands;    /* Of struct tar_operand. */
    struct buffer paths;       /* Of const char *. */
    struct buffer directories; /* Of const char *. */
};

static bool is_excluded(const struct tar_job *job, const struct tar_operand *operand,
                        const char *name)
{
    return tar_patterns_find(&job->operands.excludes, name) < operand->exclude_count;
}

static harc_choice choose(void *context, size_t number, const char *name)
{
    const struct creation *creation = context;
    const struct tar_operand *operand =
        &BUFFER_ITEMS(&creation->operands, struct tar_operand)[number];
    if (is_excluded(creation->job, operand, name))
        return HARC_CHOOSE_NOTHING;
    return operand->rules.recurses ? HARC_CHOOSE_ALL : HARC_CHOOSE_ENTRY;
}

static void make_name(struct creation *creation, const char *name, enum tar_name_kind kind,
                      struct buffer *result)
{
    const bool stays = creation->keeps_absolute_names || kind == TAR_SYMLINK_TEXT;
    const size_t unsafe = stays ? 0 : tar_unsafe_length(name);
    if (unsafe > 0 && !creation->noted_unsafe_start) {
        say(NULL, "removing the leading '%.*s' from names in the archive", (int)unsafe, name);
        creation->noted_unsafe_start = true;
    }
    buffer_clear(result);
    line_add(result, name[unsafe] ? name + unsafe : ".");
    tar_transform_apply(&creation->job->transform, kind, result);
}

/* -v shows the name on disk, and not the new one. */
static int rename_entry(void *context, harc_entry *entry)
{
    struct creation *creation = context;
    struct tar_job *job = creation->job;
    make_name(creation, entry->path, TAR_MEMBER_NAME, &job->path);
    if (entry->link) {
        make_name(creation, entry->link,
                  entry->type == HARC_SYMLINK ? TAR_SYMLINK_TEXT : TAR_HARD_LINK_TARGET,
                  &job->link);
        entry->link = buffer_text(&job->link);
    }
    buffer_set_text(&creation->shown_name, entry->path, strlen(entry->path));
    if (entry->type == HARC_DIRECTORY && strcmp(entry->path, "/") != 0)
        line_add(&creation->shown_name, "/");
    if (entry->type == HARC_DIRECTORY && job->path.size == 0)
        line_add(&job->path, "/");
    if (job->path.failed || job->link.failed || creation->shown_name.failed)
        return !say_no_memory();
    entry->path = buffer_text(&creation->shown_name);
    const bool is_shown = tar_listing_show(&job->listing, entry);
    entry->path = buffer_text(&job->path);
    return !is_shown;
}

/* The options that make GNU tar's pax headers reproducible. harc's always are. */
static bool check_pax_options(const struct args *args)
{
    static const char *const known[] = {"delete=atime", "delete=ctime",
                                        "exthdr.name=%d/PaxHeaders/%f"};
    for (size_t at = 0; at < args->flag_count; at++) {
        if (strcmp(args->flags[at].flag->name, "pax-option") != 0)
            continue;
        for (const char *item = args->flags[at].value; *item; item += *item == ',') {
            const size_t length = strcspn(item, ",");
            bool is_known = false;
            for (size_t i = 0; i < sizeof known / sizeof *known; i++)
                is_known |= strlen(known[i]) == length && memcmp(known[i], item, length) == 0;
            if (!is_known)
                return say_fail(NULL, "--pax-option=%.*s is not supported", (int)length, item);
            item += length;
        }
    }
    return true;
}

static bool wants_xattrs_or_acls(const struct args *args)
{
    return args_switch(args, "xattrs", false) || args_switch(args, "acls", false);
}

/* By tar's name for it. NULL, with a message, if harc cannot write what is asked for. */
static const char *choose_format(const struct args *args)
{
    const bool needs_pax = wants_xattrs_or_acls(args) || args_has(args, "sparse") ||
                           args_has(args, "pax-option") || args_has(args, "posix");
    const char *format = args_value(args, "format");
    if (!format)
        format = args_has(args, "old-archive") ? "v7" : needs_pax ? "pax" : "gnu";
    if (strcmp(format, "pax") == 0 || strcmp(format, "posix") == 0)
        return "pax";
    if (strcmp(format, "gnu") != 0 && strcmp(format, "ustar") != 0 && strcmp(format, "v7") != 0)
        say(NULL, "--format=%s is not supported, but gnu, pax, ustar and v7 are", format);
    else if (needs_pax)
        say(NULL,
            "--sparse, --xattrs, --acls, --pax-option and --posix need the format pax, not %s",
            format);
    else
        return format;
    return NULL;
}

static bool check_usage(const struct tar_job *job)
{
    const struct args *args = job->args;
    const char *order = args_value(args, "sort");
    if (!job->operands.were_given)
        say(NULL, "tar -c is missing the files to archive");
    else if (job->operands.trailing_option)
        say(NULL, "--%s applies to the names that follow it, and none does: put it before them",
            job->operands.trailing_option->name);
    else if (order && strcmp(order, "name") != 0 && strcmp(order, "none") != 0)
        say(NULL, "--sort=%s is not supported, but name and none are", order);
    else if (args_has(args, "clamp-mtime") && !args_has(args, "mtime"))
        say(NULL, "--clamp-mtime needs --mtime");
    else if (is_dash(job->archive) && isatty(STDOUT_FILENO))
        say(NULL, "will not write an archive to a terminal; give -f FILE, or redirect");
    else
        return check_pax_options(args);
    return false;
}

static bool set_write_options(struct creation *creation)
{
    const struct tar_job *job = creation->job;
    const struct args *args = job->args;
    const char *format = choose_format(args);
    if (!format || !edits_read(&creation->edits, args, EDITS_AS_TAR))
        return false;
    /* ustar only fills fields that v7 leaves empty, and v7's readers pass over them. */
    const bool is_v7 = strcmp(format, "v7") == 0;
    harc_edits *edits = &creation->edits.options;
    edits->flags |= args_has(args, "clamp-mtime") ? HARC_EDIT_CLAMP_MTIME : 0;
    edits->flags |= is_v7 || args_has(args, "numeric-owner") ? HARC_EDIT_NO_OWNER_NAMES : 0;
    edits->flags |= strcmp(format, "pax") != 0 ? HARC_EDIT_WHOLE_SECONDS : 0;
    edits->umask = umask(0);
    umask(edits->umask);
    edits->rename = rename_entry;
    edits->rename_context = creation;

    harc_write_options *options = &creation->write_options;
    options->threads = job->threads;
    options->format = job->format;
    options->codec = *job->codec ? job->codec : NULL;
    options->tar_format = is_v7 ? "ustar" : format;
    options->flags = HARC_WRITE_REPLACE | HARC_WRITE_KEEP_ORDER;
    options->edits = edits;
    return true;
}

/* As on the second run of "tar cf all.tar *". The library would take that for a mistake. */
static bool is_the_archive(const struct tar_operand *operand, const struct stat *archive)
{
    struct buffer path = {0};
    if (operand->directory && *operand->name != '/')
        line_add_format(&path, "%s/", operand->directory);
    line_add(&path, operand->name);
    struct stat status;
    const bool is_same = !path.failed && lstat(buffer_text(&path), &status) == 0 &&
                         status.st_dev == archive->st_dev && status.st_ino == archive->st_ino;
    buffer_free(&path);
    return is_same;
}

static bool choose_operands(struct creation *creation)
{
    struct tar_job *job = creation->job;
    const size_t count = tar_operands_count(&job->operands);
    struct stat archive;
    const bool may_hold_archive = count > 1 &&
                                  look_up_file(job->archive, STDOUT_FILENO, &archive) &&
                                  S_ISREG(archive.st_mode);
    for (size_t at = 0; at < count; at++) {
        const struct tar_operand *operand = &tar_operands_items(&job->operands)[at];
        if (is_excluded(job, operand, operand->name))
            continue;
        if (may_hold_archive && is_the_archive(operand, &archive)) {
            tar_job_report(
                job, &(harc_message){.level = HARC_NOTE,
                                     .path = operand->name,
                                     .text = "is the archive being written, and is left out"});
            continue;
        }
        buffer_append(&creation->operands, operand, sizeof *operand);
        buffer_append(&creation->paths, &operand->name, sizeof operand->name);
        buffer_append(&creation->directories, &operand->directory, sizeof operand->directory);
    }
    if (creation->operands.failed || creation->paths.failed || creation->directories.failed)
        return say_no_memory();
    return true;
}

static harc_status add_operands(struct creation *creation, harc_writer *writer)
{
    static const struct flag_bit bits[] = {{"dereference", HARC_WALK_FOLLOW_SYMLINKS},
                                           {"one-file-system", HARC_WALK_ONE_FILE_SYSTEM},
                                           {NULL, 0}};
    const struct args *args = creation->job->args;
    harc_walk_options options = HARC_INIT(harc_walk_options);
    options.flags = args_bits(args, bits) | HARC_WALK_SKIP_MISSING | HARC_WALK_ANY_PATHS;
    options.flags |= wants_xattrs_or_acls(args) ? 0 : HARC_WALK_NO_XATTRS;
    options.flags |= args_has(args, "sparse") ? 0 : HARC_WALK_NO_HOLES;
    options.directories = BUFFER_ITEMS(&creation->directories, const char *);
    options.choose = choose;
    options.choose_context = creation;
    return harc_add_paths(writer, BUFFER_ITEMS(&creation->paths, const char *),
                          BUFFER_COUNT(&creation->paths, const char *), &options);
}

static harc_status write_to(struct creation *creation, const harc_stream *out)
{
    harc_writer *writer;
    harc_status status =
        harc_writer_open(&writer, out, &creation->write_options, &creation->job->monitor);
    if (status == HARC_OK)
        status = add_operands(creation, writer);
    if (status <= HARC_PARTIAL)
        status = signal_arrived() ? HARC_CANCELLED : harc_writer_finish(writer);
    harc_writer_free(writer);
    return status;
}

/* The library would replace a symlink, where tar writes through it. NULL for any other name, and
 * for one such as /dev/stdout, which stands for a file that is open. The caller frees it. */
static char *path_behind_symlink(const char *name)
{
    struct stat status;
    if (strncmp(name, "/dev/", strlen("/dev/")) == 0 ||
        strncmp(name, "/proc/", strlen("/proc/")) == 0)
        return NULL;
    return lstat(name, &status) == 0 && S_ISLNK(status.st_mode) ? realpath(name, NULL) : NULL;
}

static harc_status write_archive(struct creation *creation)
{
    const char *name = creation->job->archive;
    creation->job->listing.uses_standard_error = writing_output(name) == OUTPUT_DATA;
    char *behind = is_dash(name) ? NULL : path_behind_symlink(name);
    const harc_stream out = output_stream(behind ? behind : name);
    const bool leaves_temporary_file = writing_is_to_file(name);
    if (leaves_temporary_file)
        signals_hold();
    const harc_status status = write_to(creation, &out);
    if (leaves_temporary_file)
        signals_release();
    free(behind);
    return status;
}

int tar_create(struct tar_job *job)
{
    struct creation creation = {.job = job,
                                .write_options = HARC_INIT(harc_write_options),
                                .keeps_absolute_names = args_has(job->args, "absolute-names")};
    harc_status status = HARC_INVALID;
    if (check_usage(job) && set_write_options(&creation) && choose_operands(&creation))
        status = write_archive(&creation);
    edits_free(&creation.edits);
    buffer_free(&creation.shown_name);
    buffer_free(&creation.operands);
    buffer_free(&creation.paths);
    buffer_free(&creation.directories);
    return tar_job_exit_status(job, status);
}
