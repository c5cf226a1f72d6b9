/* Opens the archive that a command's first operand names, as its flags say. */
#include "cli/job/reading.h"

#include "cli/job/credentials.h"
#include "cli/job/infile.h"
#include "cli/output/message.h"
#include "cli/output/units.h"
#include "text/url.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

static bool read_max_size(const struct args *args, uint64_t *size)
{
    const char *text = args_value(args, "max-size");
    if (!text || (parse_size(text, size) && *size > 0))
        return true;
    say(NULL, "--max-size needs a size above 0, such as 4096, 500M or 1.5G, not '%s'", text);
    return false;
}

static bool read_patterns(struct list *patterns, const struct args *args)
{
    if (!list_add_names(patterns, args, NULL))
        return false;
    /* No patterns would mean every entry. */
    if (list_count(patterns) > 0 || !args_has(args, "files-from"))
        return true;
    say(infile_name(args_value(args, "files-from")), "the list names no entry");
    return false;
}

static bool read_selection(struct reading *reading, const struct args *args, bool has_patterns)
{
    harc_selection *selection = &reading->selection;
    uint64_t strip = 0;
    if (!args_number(args, "strip-components", 0, UINT16_MAX, &strip))
        return false;
    if (!read_max_size(args, &selection->max_size) ||
        (has_patterns && !read_patterns(&reading->patterns, args)))
        return false;
    if (!list_add_excludes(&reading->excludes, args))
        return false;
    selection->strip_components = (size_t)strip;
    selection->flags = args_has(args, "no-wildcards") ? HARC_SELECT_NO_WILDCARDS : 0;
    selection->patterns = list_items(&reading->patterns);
    selection->pattern_count = list_count(&reading->patterns);
    selection->excludes = list_items(&reading->excludes);
    selection->exclude_count = list_count(&reading->excludes);
    return true;
}

struct date_search {
    int64_t limit;
    uint64_t found; /* The last snapshot so far that is no later than the limit, or 0. */
};

static int consider(void *context, const harc_snapshot *snapshot)
{
    struct date_search *search = context;
    const uint64_t time_flags = HARC_SNAPSHOT_HAS_TIME | HARC_SNAPSHOT_WRONG_CLOCK;
    if ((snapshot->flags & time_flags) == HARC_SNAPSHOT_HAS_TIME && snapshot->time <= search->limit)
        search->found = snapshot->number;
    return 0;
}

bool read_snapshot_choice(struct snapshot_choice *choice, const char *word)
{
    if (snapshot_choice_parse(choice, word))
        return true;
    say(NULL, "'%s' names no snapshot", word);
    say_more("Give its number from 1, or -2 for the last but one, or a date: 2026-03-31,");
    say_more("'2026-03-31 18:00', or \"$(date -d 'last tuesday' +%%F)\".");
    return false;
}

harc_status find_snapshot(harc_reader *reader, const char *archive, const char *word,
                          int64_t *number)
{
    struct snapshot_choice choice;
    if (!read_snapshot_choice(&choice, word))
        return HARC_INVALID;
    if (choice.naming == SNAPSHOT_BY_NUMBER) {
        *number = choice.value;
        return HARC_OK;
    }
    if (infile_is_pipe(archive)) {
        say(infile_name(archive),
            "a pipe cannot be searched for a date: give the snapshot's number");
        return HARC_INVALID;
    }
    struct date_search search = {.limit = choice.value};
    const harc_status status = harc_list_snapshots(reader, consider, &search);
    if (status > HARC_PARTIAL)
        return status;
    if (search.found == 0) {
        say(infile_name(archive), "no snapshot is known to be from %s or before", word);
        say_more("'harc snapshots' lists them.");
        return HARC_NOT_FOUND;
    }
    /* The watch has counted any problem, and makes the exit status show it. */
    *number = (int64_t)search.found;
    return HARC_OK;
}

static harc_status select_snapshot(harc_reader *reader, const struct args *args)
{
    const char *word = args_value(args, "snapshot");
    if (!word)
        return HARC_OK;
    int64_t number;
    const harc_status status = find_snapshot(reader, args->operands[0], word, &number);
    if (status == HARC_OK)
        harc_select_snapshot(reader, number);
    return status;
}

harc_status reading_open(struct reading *reading, const struct args *args, struct watch *watch,
                         bool has_patterns)
{
    *reading = (struct reading){.selection = HARC_INIT(harc_selection),
                                .name = infile_name(args->operands[0]),
                                .watch = watch};
    harc_stream in = HARC_INIT(harc_stream);
    in.name = reading->name;
    in.kind = url_is_known(in.name) ? HARC_STREAM_URL : HARC_STREAM_PATH;
    if (is_dash(args->operands[0]) && !infile_use_standard_input(&in))
        return HARC_INVALID;
    if (!read_selection(reading, args, has_patterns))
        return HARC_INVALID;

    harc_read_options options = HARC_INIT(harc_read_options);
    options.threads = watch->threads;
    options.charset = args_value(args, "charset");
    if (!credentials_for_reading(&options, &reading->passphrase, args, watch, reading->name))
        return HARC_INVALID;
    watch_keep_drawing(watch);
    const harc_status status = harc_reader_open(&reading->reader, &in, &options, &watch->monitor);
    return status == HARC_OK ? select_snapshot(reading->reader, args) : status;
}

void reading_free(struct reading *reading)
{
    harc_reader_free(reading->reader);
    list_free(&reading->patterns);
    list_free(&reading->excludes);
    passphrase_forget(&reading->passphrase);
}

void reading_tell_snapshot(const struct reading *reading)
{
    uint64_t number;
    uint64_t count;
    harc_shown_snapshot(reading->reader, &number, &count);
    if (count > 1 && !reading->watch->quiet)
        say(reading->name, "took snapshot %" PRIu64 " alone, where the archive has %" PRIu64,
            number, count);
}

static bool is_archive_on_disk(const char *name, const char *first)
{
    const char *ending = strrchr(name, '.');
    const char *first_ending = strrchr(first, '.');
    const bool ends_alike = ending && first_ending && strcasecmp(ending, first_ending) == 0;
    return (ends_alike || harc_format_of_name(name)) && access(name, F_OK) == 0;
}

/* As after `harc x *.zip`, where no pattern has matched. */
static void advise_on_several_archives(const struct args *args)
{
    for (size_t at = 1; at < args->operand_count; at++) {
        if (is_archive_on_disk(args->operands[at], args->operands[0])) {
            const char *command = args->command->name;
            say_more("harc %s takes one archive, and the names after it choose its entries.",
                     command);
            say_more("For several: for a in ARCHIVE...; do harc %s \"$a\"; done", command);
            return;
        }
    }
}

static bool is_folder_on_web(const char *name)
{
    return url_is_http(name) && name[strlen(name) - 1] == '/';
}

void reading_close(struct reading *reading, const struct args *args, harc_status status)
{
    if (status > HARC_PARTIAL && is_folder_on_web(args->operands[0]))
        say_more("An archive that is a folder is read from a disk or from s3://, not over HTTP.");
    if (status == HARC_NOT_FOUND && reading->reader && list_count(&reading->patterns) > 0)
        advise_on_several_archives(args);
    credentials_advise(&reading->passphrase, args, status);
    reading_free(reading);
}

uint64_t restore_flags(const struct args *args)
{
    static const struct flag_bit bits[] = {
        {"force", HARC_EXTRACT_REPLACE},
        {"skip-existing", HARC_EXTRACT_SKIP_EXISTING},
        {"mirror", HARC_EXTRACT_MIRROR},
        {"accept-loss", HARC_EXTRACT_ACCEPT_LOSS},
        {"dry-run", HARC_EXTRACT_DRY_RUN},
        {"keep-damaged", HARC_EXTRACT_KEEP_DAMAGED},
        {"no-same-owner", HARC_EXTRACT_NO_OWNERS},
        {"numeric-owner", HARC_EXTRACT_NUMERIC_OWNERS},
        {"no-same-permissions", HARC_EXTRACT_NO_PERMISSIONS},
        {"no-xattrs", HARC_EXTRACT_NO_XATTRS},
        {"no-devices", HARC_EXTRACT_NO_DEVICES},
        {NULL, 0},
    };
    return args_bits(args, bits);
}

/* Where the last ending of the `length` bytes begins, with its dot, or 0. */
static size_t ending_start(const char *name, size_t length)
{
    const char *dot = memrchr(name, '.', length);
    return dot ? (size_t)(dot - name) : 0;
}

/* The number of a split archive's part comes off too, and the ".tar" before a compressor's. */
static size_t stem_length(const char *name, size_t length)
{
    size_t stem = ending_start(name, length);
    if (stem > 0 && stem + 1 + strspn(name + stem + 1, "0123456789") == length &&
        length - stem > strlen(".01"))
        stem = ending_start(name, stem);
    const size_t inner = ending_start(name, stem);
    if (stem - inner == strlen(".tar") && strncasecmp(name + inner, ".tar", stem - inner) == 0)
        stem = inner;
    return strspn(name, ".") >= stem ? 0 : stem;
}

bool top_folder_choose(struct buffer *folder, const char *given, const char *archive)
{
    if (given && *given)
        return buffer_set_text(folder, given, strlen(given)) || say_no_memory();
    size_t end = url_is_http(archive) ? strcspn(archive, "?#") : strlen(archive);
    while (end > 0 && archive[end - 1] == '/')
        end--;
    const char *slash = memrchr(archive, '/', end);
    const char *name = slash ? slash + 1 : archive;
    const size_t length = stem_length(name, (size_t)(archive + end - name));
    if (length == 0) {
        say(infile_name(archive), "--one-top-level needs a name with an ending to call the folder "
                                  "after: give -C instead");
        return false;
    }
    return buffer_set_text(folder, name, length) || say_no_memory();
}
