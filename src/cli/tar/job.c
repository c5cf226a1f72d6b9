/* Reads the options that all of tar's modes have, and gives the library's messages tar's weight. */
#include "cli/tar/job.h"

#include "cli/job/infile.h"
#include "cli/job/signals.h"
#include "cli/output/message.h"
#include "text/path.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct tar_compressor {
    const char *name; /* Of tar's flag, and of the library's codec. */
    const char *format;
    const char *programs; /* These two are lists of words. */
    const char *endings;
};

static const struct tar_compressor compressors[] = {
    {"gzip", "tar.gz", "gzip gunzip pigz unpigz", "gz tgz taz"},
    {"bzip2", "tar.bz2", "bzip2 bunzip2 pbzip2 lbzip2", "bz2 tbz tbz2 tz2"},
    {"xz", "tar.xz", "xz unxz pixz", "xz txz"},
    {"zstd", "tar.zst", "zstd unzstd zstdmt pzstd", "zst tzst"},
    {"lz4", "tar.lz4", "lz4 unlz4", "lz4"},
};

enum { COMPRESSORS = sizeof compressors / sizeof *compressors };

/* Those that tar's -a knows, and harc cannot write. */
static const char other_endings[] = "Z taZ lz lzma tlz lzo";

struct word {
    char text[256];
};

/* Moves past a word and the blanks after it. One that is too long is cut short. */
static struct word take_word(const char **text)
{
    struct word word;
    const size_t length = strcspn(*text, " ");
    snprintf(word.text, sizeof word.text, "%.*s", (int)length, *text);
    *text += length + strspn(*text + length, " ");
    return word;
}

static bool is_among(const char *text, const char *words)
{
    while (*words)
        if (strcmp(take_word(&words).text, text) == 0)
            return true;
    return false;
}

static bool is_number_after(const char *word, const char *lead)
{
    if (strncmp(word, lead, strlen(lead)) != 0)
        return false;
    const char *digits = word + strlen(lead);
    return *digits && !digits[strspn(digits, "0123456789")];
}

/* They choose threads or the direction, or keep a name and a time out of a gzip header. */
static bool leaves_output_alone(const char *option)
{
    return is_among(option, "-d -c -q -n --no-name --ultra") || is_number_after(option, "-T") ||
           is_number_after(option, "-p") || is_number_after(option, "--threads=");
}

static bool take_program(struct tar_job *job, const char *command)
{
    const struct word program = take_word(&command);
    const struct tar_compressor *compressor = compressors;
    while (!is_among(path_base(program.text), compressor->programs)) {
        if (++compressor == compressors + COMPRESSORS)
            return say_fail(
                NULL,
                "-I %s is not supported: harc tar runs no program, and stands in only for "
                "those of gzip, bzip2, xz, zstd and lz4",
                program.text);
    }
    job->format = compressor->format;
    while (*command) {
        const struct word option = take_word(&command);
        if (is_number_after(option.text, "-")) {
            snprintf(job->codec, sizeof job->codec, "%s:level=%.8s", compressor->name,
                     option.text + 1);
        } else if (!leaves_output_alone(option.text))
            return say_fail(NULL, "the option %s of -I %s is not supported", option.text,
                            program.text);
    }
    return true;
}

static bool take_ending(struct tar_job *job)
{
    const char *dot = strrchr(job->archive, '.');
    const char *ending = dot ? dot + 1 : "";
    if (is_among(ending, other_endings))
        return say_fail(job->archive,
                        "the compression that this ending stands for is not supported");
    for (size_t at = 0; at < COMPRESSORS; at++)
        if (is_among(ending, compressors[at].endings))
            job->format = compressors[at].format;
    return true;
}

/* Goes by a flag, by the program that -I names, or by the archive's ending. */
static bool choose_compression(struct tar_job *job)
{
    const struct args *args = job->args;
    const char *command = args_value(args, "use-compress-program");
    size_t choices = command != NULL;
    for (size_t at = 0; at < COMPRESSORS; at++) {
        if (args_has(args, compressors[at].name)) {
            job->format = compressors[at].format;
            choices++;
        }
    }
    if (choices > 1)
        return say_fail(NULL, "only one kind of compression can be chosen");
    if (command)
        return take_program(job, command);
    const bool goes_by_name = args_has(args, "auto-compress") && job->creates;
    return !goes_by_name || take_ending(job);
}

/* The keywords of --warning. The text of harc's warning holds the phrase. */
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
};

/* Those of warnings that harc never gives. */
static const char other_warnings[] =
    "alone-zero-block bad-dumpdir cachedir contiguous-cast decompress-program existing-file "
    "file-unchanged filename-with-nuls ignore-newer new-directory record-size rename-directory "
    "symlink-cast timestamp unknown-cast unknown-keyword";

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
    if (!named && !is_among(keyword, other_warnings))
        return say_fail(NULL, "--warning has no keyword '%s'", word);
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
                            .format = "tar",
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
    return args_once(args, "file") && take_repeated_flags(job) && choose_compression(job) &&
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
    buffer_free(&job->listing.line);
    buffer_free(&job->path);
    buffer_free(&job->link);
}
