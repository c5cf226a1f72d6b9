/* harc list: prints an archive's entries as names, as a table or as JSON. */
#include "base/entry.h"
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/reading.h"
#include "cli/output/escape.h"
#include "cli/output/print.h"
#include "cli/output/units.h"

#include <inttypes.h>
#include <string.h>
#include <time.h>

struct entry_listing {
    struct buffer line;
    struct buffer cell;
    void (*format)(struct entry_listing *listing, const harc_entry *entry);
    bool numeric_owners;
    /* Entries are printed as they come, so a column widens when it must, and stays so. */
    size_t owner_width;
    size_t size_width;
    size_t codec_width;
    /* Neighbours often share a time, and converting one is slow. */
    int64_t time;
    struct short_text time_text;
};

static const char *const type_names[] = {
    [HARC_FILE] = "file",          [HARC_DIRECTORY] = "dir", [HARC_SYMLINK] = "symlink",
    [HARC_HARDLINK] = "hardlink",  [HARC_FIFO] = "fifo",     [HARC_CHAR_DEVICE] = "char",
    [HARC_BLOCK_DEVICE] = "block",
};

static void format_name(struct entry_listing *listing, const harc_entry *entry)
{
    escape_add(&listing->line, entry->path);
}

static void add_mode(struct buffer *line, const harc_entry *entry)
{
    line_add(line, mode_text(entry).text);
    if (entry->acl || entry->default_acl)
        line_add(line, "+ ");
    else
        line_add(line, entry->xattr_count ? "* " : "  ");
}

static void add_owner(struct entry_listing *listing, const char *name, uint32_t id)
{
    if (name && *name && !listing->numeric_owners)
        escape_add(&listing->cell, name);
    else
        line_add_number(&listing->cell, id);
}

/* Moves the cell into the line, with a space after it. */
static void add_cell(struct entry_listing *listing, size_t *width, bool right_aligned)
{
    enum { WIDEST = 32 };
    const size_t length = listing->cell.size;
    if (length > *width && length <= WIDEST)
        *width = length;
    const size_t padding = length < *width ? *width - length : 0;
    char *room = buffer_extend(&listing->line, length + padding + 1);
    if (room) {
        memset(room, ' ', length + padding + 1);
        memcpy(room + (right_aligned ? padding : 0), buffer_text(&listing->cell), length);
    }
    listing->line.failed |= listing->cell.failed;
    buffer_clear(&listing->cell);
}

static void add_time(struct entry_listing *listing, int64_t seconds)
{
    if (seconds != listing->time || !*listing->time_text.text)
        listing->time_text = time_text(seconds, false, false);
    listing->time = seconds;
    line_add(&listing->line, listing->time_text.text);
    line_add(&listing->line, " ");
}

static void format_row(struct entry_listing *listing, const harc_entry *entry)
{
    struct buffer *line = &listing->line;
    struct buffer *cell = &listing->cell;
    add_mode(line, entry);
    add_owner(listing, entry->user, entry->uid);
    line_add(cell, "/");
    add_owner(listing, entry->group, entry->gid);
    add_cell(listing, &listing->owner_width, false);
    if (entry_is_device(entry))
        line_add_format(cell, "%" PRIu32 ",%" PRIu32, entry->device_major, entry->device_minor);
    else
        line_add_number(cell, entry->size);
    add_cell(listing, &listing->size_width, true);
    add_time(listing, entry->mtime);
    escape_add(cell, entry->codec ? entry->codec : "-");
    add_cell(listing, &listing->codec_width, false);
    escape_add(line, entry->path);
    if (entry->link) {
        line_add(line, entry->type == HARC_HARDLINK ? " link to " : " -> ");
        escape_add(line, entry->link);
    }
    if (entry->flags & HARC_ENTRY_CHANGED)
        line_add(line, " (changed while it was archived)");
    if (entry->flags & HARC_ENTRY_UNREAD)
        line_add(line, " (unread: not current)");
}

/* `lead` is all that stands before the digits. */
static void add_integer(struct buffer *line, const char *lead, uint64_t number)
{
    line_add(line, lead);
    line_add_number(line, number);
}

static void add_text_if_any(struct buffer *line, const char *key, const char *text)
{
    if (text) {
        line_add(line, ",");
        json_add_name(line, key, text);
    }
}

static void format_json(struct entry_listing *listing, const harc_entry *entry)
{
    struct buffer *line = &listing->line;
    line_add(line, "{");
    json_add_name(line, "path", entry->path);
    add_text_if_any(line, "type", type_names[entry->type]);
    add_integer(line, ",\"size\":", entry->size);
    add_integer(line, ",\"mode\":", entry->mode);
    if (entry->mtime < 0)
        add_integer(line, ",\"mtime\":-", -(uint64_t)entry->mtime);
    else
        add_integer(line, ",\"mtime\":", (uint64_t)entry->mtime);
    add_integer(line, ",\"mtime_nsec\":", entry->mtime_nsec);
    add_integer(line, ",\"uid\":", entry->uid);
    add_integer(line, ",\"gid\":", entry->gid);
    add_text_if_any(line, "user", entry->user);
    add_text_if_any(line, "group", entry->group);
    add_text_if_any(line, "codec", entry->codec);
    add_text_if_any(line, "link", entry->link);
    add_text_if_any(line, "mime", entry->mime);
    if (entry_is_device(entry)) {
        add_integer(line, ",\"device_major\":", entry->device_major);
        add_integer(line, ",\"device_minor\":", entry->device_minor);
    }
    if (entry->flags & HARC_ENTRY_UNREAD)
        line_add(line, ",\"unread\":true");
    line_add(line, entry->flags & HARC_ENTRY_CHANGED ? ",\"changed\":true}" : "}");
}

static int print_entry(void *context, const harc_entry *entry)
{
    struct entry_listing *listing = context;
    listing->format(listing, entry);
    return !print_line(&listing->line);
}

static int run(const struct args *args)
{
    struct watch watch;
    if (!args_exclusive(args, "long", "json"))
        return EXIT_FAILED;
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    struct entry_listing listing = {.format = format_name,
                                    .numeric_owners = args_has(args, "numeric-owner"),
                                    .size_width = 10,
                                    .codec_width = 7};
    if (args_has(args, "json")) {
        listing.format = format_json;
    } else if (args_has(args, "long") || args_has(args, "verbose")) {
        listing.format = format_row;
        tzset();
    }
    struct reading reading;
    harc_status status = reading_open(&reading, args, &watch, true);
    if (status == HARC_OK)
        status = harc_list(reading.reader, &reading.selection, print_entry, &listing);
    reading_close(&reading, args, status);
    buffer_free(&listing.line);
    buffer_free(&listing.cell);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {'l', "long", NULL, "show mode, owner, size, time and codec too"},
    {0, "json", NULL, "print one JSON object for each entry"},
    {0, "numeric-owner", NULL, "show owners as numbers"},
    PATTERN_FLAGS,
    SNAPSHOT_FLAG,
    READ_FLAGS,
    {'v', "verbose", NULL, "the same as -l"},
    REPORT_FLAGS,
    {0},
};

const struct command list_command = {
    .task = TASK_INSPECT,
    .name = "list",
    .alias = "l",
    .operands = "ARCHIVE [PATTERN]...",
    .summary = "Show what an archive holds",
    .flags = flags,
    .examples = "  harc list photos.harc\n"
                "  harc list -l src.zip 'src/*.c'\n"
                "  harc list --json src.harc | jq -r 'select(.size > 1e6).path'\n",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .run = run,
};
