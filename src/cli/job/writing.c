/* Writes the archive that a command names, as its flags say. */
#include "cli/job/writing.h"

#include "cli/job/credentials.h"
#include "cli/job/infile.h"
#include "cli/job/signals.h"
#include "cli/output/change.h"
#include "cli/output/message.h"
#include "cli/output/units.h"
#include "io/fdio.h"
#include "text/url.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_same(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

enum watch_output writing_output(const char *name)
{
    struct stat archive;
    struct stat out;
    return look_up_file(name, STDOUT_FILENO, &archive) && fstat(STDOUT_FILENO, &out) == 0 &&
                   is_same(&archive, &out)
               ? OUTPUT_DATA
               : OUTPUT_FREE;
}

bool writing_destroys(const char *name, const char *input)
{
    struct stat out;
    struct stat in;
    if (!look_up_file(name, STDOUT_FILENO, &out))
        return false;
    if (!look_up_file(input, STDIN_FILENO, &in) || !is_same(&in, &out) ||
        !(S_ISREG(out.st_mode) || S_ISBLK(out.st_mode)))
        return false;
    say(output_stream(name).name, "the output is also an input; give the output another name");
    return true;
}

static bool destroys_a_flag_file(const struct args *args, const char *name)
{
    for (size_t i = 0; i < args->flag_count; i++) {
        const struct given_flag *given = &args->flags[i];
        if (given->value && strcmp(given->flag->value, "FILE") == 0 &&
            writing_destroys(name, given->value))
            return true;
    }
    return false;
}

static bool is_terminal(const char *name)
{
    struct stat found;
    if (is_dash(name))
        return isatty(STDOUT_FILENO);
    if (stat(name, &found) != 0 || !S_ISCHR(found.st_mode))
        return false;
    const int fd = open(name, O_WRONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    const bool terminal = fd >= 0 && isatty(fd);
    fd_drop(fd);
    return terminal;
}

bool writing_is_to_file(const char *name)
{
    struct stat found;
    return !is_dash(name) &&
           (stat(name, &found) != 0 || S_ISREG(found.st_mode) || S_ISDIR(found.st_mode));
}

static bool read_epoch(int64_t *epoch)
{
    const char *text = getenv("SOURCE_DATE_EPOCH");
    if (!text || !*text || parse_integer(text, epoch))
        return true;
    say(NULL, "SOURCE_DATE_EPOCH must be a whole number of seconds since 1970, not '%s'", text);
    return false;
}

static bool read_effort(const struct args *args, harc_write_options *options)
{
    if (!args_exclusive(args, "fast", "best") || !args_exclusive(args, "fast", "smallest") ||
        !args_exclusive(args, "best", "smallest"))
        return false;
    options->preset = args_has(args, "fast")       ? HARC_PRESET_FAST
                      : args_has(args, "best")     ? HARC_PRESET_BEST
                      : args_has(args, "smallest") ? HARC_PRESET_SMALLEST
                                                   : HARC_PRESET_DEFAULT;
    const char *text = args_value(args, "block-size");
    uint64_t size = 0;
    if (text && (!parse_size(text, &size) || size == 0 || size > HARC_CODEC_MAX_BLOCK)) {
        say(NULL, "--block-size needs a size from 4K to 64M, not '%s'", text);
        return false;
    }
    options->block_size = (size_t)size;
    return true;
}

/* The library takes 0 for its default, so a typed 0 sets the flag `none`. */
static bool read_percent(const struct args *args, const char *name, unsigned most,
                         uint64_t *percent, uint64_t *flags, uint64_t none)
{
    const char *text = args_value(args, name);
    if (!text)
        return true;
    char *end;
    *percent = strtoull(text, &end, 10);
    if (*percent == 0)
        *flags |= none;
    if (isdigit((uint8_t)*text) && (!*end || strcmp(end, "%") == 0) && *percent <= most)
        return true;
    say(NULL, "--%s needs a whole percentage from 0 to %u, not '%s'", name, most, text);
    return false;
}

harc_status writing_prepare(struct writing *writing, const struct args *args, struct watch *watch,
                            const char *name)
{
    static const struct flag_bit bits[] = {
        {"accept-loss", HARC_WRITE_ACCEPT_LOSS},
        {"decrypt", HARC_WRITE_DECRYPT},
        {"dedup", HARC_WRITE_DEDUP},
        {"dry-run", HARC_WRITE_DRY_RUN},
        {"only", HARC_WRITE_ONLY_ADDED},
        {"random-access", HARC_WRITE_RANDOM_ACCESS},
        {"reread", HARC_WRITE_REREAD},
        {"force", HARC_WRITE_REPLACE},
        {"keep-order", HARC_WRITE_KEEP_ORDER},
        {"reproducible", HARC_WRITE_REPRODUCIBLE},
        {"types", HARC_WRITE_ALL_TYPES},
        {NULL, 0},
    };
    *writing = (struct writing){0};
    if (url_is_http(name)) {
        say(name, "a URL can only be read: write a file, or '-' for a program that uploads");
        return HARC_INVALID;
    }
    if (!url_is_s3(name) && !check_name_is_local(name, "put ./ before it"))
        return HARC_INVALID;
    if (is_terminal(name) && !args_has(args, "dry-run")) {
        say(output_stream(name).name,
            "will not write an archive to a terminal; name a file, or redirect");
        return HARC_INVALID;
    }
    harc_write_options options = HARC_INIT(harc_write_options);
    if (!read_effort(args, &options))
        return HARC_INVALID;
    if (!read_percent(args, "parity", HARC_MAX_PARITY_PERCENT, &options.parity_percent,
                      &options.flags, HARC_WRITE_NO_PARITY))
        return HARC_INVALID;
    if (!read_percent(args, "scrub", 100, &options.scrub_percent, &options.flags,
                      HARC_WRITE_NO_SCRUB))
        return HARC_INVALID;
    if (destroys_a_flag_file(args, name))
        return HARC_INVALID;
    if (!list_add_values(&writing->rules, args, "codec-for"))
        return HARC_INVALID;
    if (args_has(args, "reproducible") && !read_epoch(&options.epoch))
        return HARC_INVALID;
    if (!edits_read(&writing->edits, args, EDITS_AS_HARC))
        return HARC_INVALID;
    if (!credentials_for_writing(&options, &writing->passphrase, args, watch,
                                 output_stream(name).name))
        return HARC_INVALID;
    options.threads = watch->threads;
    options.format = args_value(args, "format");
    options.tar_format = args_value(args, "tar-format");
    options.codec = args_value(args, "codec");
    options.codec_rules = list_items(&writing->rules);
    options.codec_rule_count = list_count(&writing->rules);
    options.edits = writing->edits.were_given ? &writing->edits.options : NULL;
    options.flags |= args_bits(args, bits);

    /* Anything else is written in place, and a signal must be able to end a write that is stuck. */
    if (writing_is_to_file(name))
        watch_hold_signals(watch);
    watch_keep_drawing(watch);
    writing->out = output_stream(name);
    if (url_is_s3(name))
        writing->out.kind = HARC_STREAM_URL;
    writing->options = options;
    return HARC_OK;
}

static harc_status open_writer(struct writing *writing, struct watch *watch)
{
    const harc_status status =
        harc_writer_open(&writing->writer, &writing->out, &writing->options, &watch->monitor);
    if (status == HARC_OK) {
        credentials_release(&writing->passphrase);
        credentials_release(&writing->old_passphrase);
    }
    return status;
}

harc_status writing_open(struct writing *writing, const struct args *args, struct watch *watch,
                         const char *name)
{
    const harc_status status = writing_prepare(writing, args, watch, name);
    if (status != HARC_OK)
        return status;
    return open_writer(writing, watch);
}

harc_status writing_open_snapshot(struct writing *writing, const struct args *args,
                                  struct watch *watch, const char *name)
{
    if (!writing_is_to_file(name)) {
        *writing = (struct writing){0};
        say(output_stream(name).name,
            "add reads the archive that it appends to, so it needs a file");
        return HARC_INVALID;
    }
    const harc_status status = writing_prepare(writing, args, watch, name);
    if (status != HARC_OK)
        return status;
    writing->read_options = (harc_read_options)HARC_INIT(harc_read_options);
    writing->read_options.threads = watch->threads;
    if (!credentials_for_reading(&writing->read_options, &writing->old_passphrase, args, watch,
                                 name))
        return HARC_INVALID;
    if (!list_add_values(&writing->tags, args, "tag"))
        return HARC_INVALID;
    writing->options.tags = list_items(&writing->tags);
    writing->options.tag_count = list_count(&writing->tags);
    writing->options.changed = change_print;
    writing->options.read_options = &writing->read_options;
    writing->options.flags |= HARC_WRITE_APPEND;
    writing->options.flags &= ~(uint64_t)HARC_WRITE_REPLACE;
    return open_writer(writing, watch);
}

harc_status writing_close(struct writing *writing, harc_status status)
{
    if (writing->writer && status <= HARC_PARTIAL)
        status = signal_arrived() ? HARC_CANCELLED : harc_writer_finish(writing->writer);
    if (writing->writer && status <= HARC_PARTIAL && harc_writer_snapshot(writing->writer))
        writing->snapshot = *harc_writer_snapshot(writing->writer);
    harc_writer_free(writing->writer);
    list_free(&writing->rules);
    list_free(&writing->tags);
    edits_free(&writing->edits);
    passphrase_forget(&writing->passphrase);
    passphrase_forget(&writing->old_passphrase);
    if (status == HARC_EXISTS)
        say_more("Use -f to replace it.");
    if (status == HARC_WOULD_LOSE)
        say_more(
            "Is its disk mounted, and did its dump work? If this is meant, give --accept-loss.");
    return status;
}
