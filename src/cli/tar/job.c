/* Reads the options that all of tar's modes have, and gives the library's messages tar's weight. */
#include "cli/tar/job.h"

#include "cli/job/infile.h"
#include "cli/job/signals.h"
#include "cli/output/message.h"

#include <stdlib.h>
#include <string.h>

/* The keywords of --warning. Where harc has such a warning, its text holds the phrase. */
static const struct {
    const char *keyword;
    const char *phrase;
} warnings[] = {
    {"failed-read", NULL}, /* First, since it goes by a message's status. */
    {"file-changed", "changed while being read"},
    {"file-shrank", "it shrank"},
    {"file-removed", "it vanished"},
    {"file-ignored", "is a socket"},
    {"ignore-archive", "is the archive"},
    {"xdev", "another file system"},
    {"xattr-write", "its xattr"},
    {"alone-zero-block", NULL},
    {"bad-dumpdir", NULL},
    {"cachedir", NULL},
    {"contiguous-cast", NULL},
    {"decompress-program", NULL},
    {"existing-file", NULL},
    {"file-unchanged", NULL},
    {"filename-with-nuls", NULL},
    {"ignore-newer", NULL},
    {"new-directory", NULL},
    {"record-size", NULL},
    {"rename-directory", NULL},
    {"symlink-cast", NULL},
    {"timestamp", NULL},
    {"unknown-cast", NULL},
    {"unknown-keyword", NULL},
};

enum { WARNINGS = sizeof warnings / sizeof *warnings };

static bool take_warning(struct tar_job *job, const char *word)
{
    const bool is_none = strcmp(word, "none") == 0;
    const bool has_no = strncmp(word, "no-", 3) == 0;
    const char *keyword = has_no ? word + 3 : word;
    unsigned named = is_none || strcmp(keyword, "all") == 0 ? ~0U : 0;
    for (size_t at = 0; at < WARNINGS; at++)
        if (strcmp(keyword, warnings[at].keyword) == 0)
            named = 1U << at;
    if (!named) {
        say(NULL, "--warning has no keyword '%s'", word);
        return false;
    }
    if (is_none || has_no)
        job->silenced_warnings |= named;
    else
        job->silenced_warnings &= ~named;
    return true;
}

static bool is_failed_read(const harc_message *message)
{
    return message->status == HARC_IO_ERROR || message->status == HARC_NOT_FOUND;
}

static bool is_silenced(const struct tar_job *job, const harc_message *message)
{
    if (is_failed_read(message))
        return job->silenced_warnings & 1;
    for (size_t at = 0; at < WARNINGS; at++)
        if ((job->silenced_warnings >> at & 1) && warnings[at].phrase &&
            strstr(message->text, warnings[at].phrase))
            return true;
    return false;
}

/* To tar, a file that changes while it is archived is a warning, and other problems are errors. */
static int weigh(const struct tar_job *job, const harc_message *message)
{
    if (message->level == HARC_NOTE)
        return EXIT_DONE;
    if (message->level == HARC_FAILURE || !job->creates)
        return EXIT_FAILED;
    if (is_failed_read(message) && job->ignores_failed_reads)
        return EXIT_DONE;
    return message->status == HARC_CHANGED ? EXIT_PARTIAL : EXIT_FAILED;
}

void tar_job_report(struct tar_job *job, const harc_message *message)
{
    const int weight = weigh(job, message);
    if (weight > job->exit_status)
        job->exit_status = weight;
    if (!signal_arrived() && (weight == EXIT_FAILED || !is_silenced(job, message)))
        say(message->path, "%s", message->text);
}

static void on_message(void *job, const harc_message *message)
{
    tar_job_report(job, message);
}

static int on_progress(void *job, const harc_progress *progress)
{
    (void)job;
    (void)progress;
    return signal_arrived();
}

static bool take_repeated_flags(struct tar_job *job)
{
    bool good = true;
    for (size_t at = 0; good && at < job->args->flag_count; at++) {
        const struct given_flag *given = &job->args->flags[at];
        if (strcmp(given->flag->name, "warning") == 0)
            good = take_warning(job, given->value);
        else if (strcmp(given->flag->name, "transform") == 0)
            good = tar_transform_add(&job->transform, given->value);
    }
    return good;
}

bool tar_job_start(struct tar_job *job, const struct args *args)
{
    const char *archive = args_has(args, "file") ? args_value(args, "file") : getenv("TAPE");
    *job = (struct tar_job){.args = args,
                            .archive = archive ? archive : "-",
                            .monitor = HARC_INIT(harc_monitor),
                            .creates = args_has(args, "create"),
                            .ignores_failed_reads = args_has(args, "ignore-failed-read")};
    job->monitor.context = job;
    job->monitor.message = on_message;
    job->monitor.progress = on_progress;
    uint64_t threads = 0;
    if (!args_number(args, "threads", 0, MAX_THREADS, &threads))
        return false;
    job->threads = (size_t)threads;
    if (!args_has(args, "force-local") && !check_name_is_local(job->archive, "give --force-local"))
        return false;
    return args_once(args, "file") && take_repeated_flags(job) &&
           tar_choose_compression(&job->compression, args, job->archive) &&
           tar_listing_init(&job->listing, args) && tar_operands_gather(&job->operands, args);
}

int tar_job_exit_status(const struct tar_job *job, harc_status status)
{
    return status > HARC_PARTIAL ? EXIT_FAILED : job->exit_status;
}

void tar_job_free(struct tar_job *job)
{
    tar_operands_free(&job->operands);
    tar_transform_free(&job->transform);
    tar_listing_free(&job->listing);
    buffer_free(&job->path);
    buffer_free(&job->link);
}
