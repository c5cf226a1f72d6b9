/* Lays out the lines of tar's listings, on which scripts depend to the column. */
#include "cli/tar/listing.h"

#include "base/entry.h"
#include "cli/output/message.h"
#include "cli/output/print.h"
#include "cli/output/units.h"
#include "cli/tar/spelling.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { FIRST_OWNER_AND_SIZE_WIDTH = 19, TIME_TEXT = 64 };

bool tar_listing_init(struct tar_listing *listing, const struct args *args)
{
    const size_t level = args_has(args, "list") + args_count(args, "verbose");
    const char *style = args_value(args, "quoting-style");
    *listing = (struct tar_listing){.detail = level >= TAR_SHOWS_ROWS || args_has(args, "utc")
                                                  ? TAR_SHOWS_ROWS
                                                  : (enum tar_detail)level,
                                    .shows_numbers = args_has(args, "numeric-owner"),
                                    .shows_seconds = args_has(args, "full-time"),
                                    .shows_utc = args_has(args, "utc"),
                                    .is_literal = style && strcmp(style, "literal") == 0,
                                    .owner_and_size_width = FIRST_OWNER_AND_SIZE_WIDTH};
    if (!style || listing->is_literal || strcmp(style, "escape") == 0)
        return true;
    return say_fail(NULL, "--quoting-style=%s is not supported, but escape and literal are", style);
}

static void add_name(struct tar_listing *listing, const char *name)
{
    if (listing->is_literal)
        line_add(&listing->line, name);
    else
        tar_quote(&listing->line, name);
}

static void add_owner(struct tar_listing *listing, const char *name, uint32_t id)
{
    if (name && *name && !listing->shows_numbers)
        add_name(listing, name);
    else
        line_add_number(&listing->line, id);
}

static void add_owners_and_size(struct tar_listing *listing, const harc_entry *entry)
{
    struct buffer *line = &listing->line;
    const size_t start = line->size;
    add_owner(listing, entry->user, entry->uid);
    line_add(line, "/");
    add_owner(listing, entry->group, entry->gid);
    line_add(line, " ");
    const size_t used = line->size - start;
    char size[32];
    if (entry_is_device(entry))
        snprintf(size, sizeof size, "%" PRIu32 ",%" PRIu32, entry->device_major,
                 entry->device_minor);
    else
        snprintf(size, sizeof size, "%" PRIu64, entry->size);
    if (used + strlen(size) > listing->owner_and_size_width)
        listing->owner_and_size_width = used + strlen(size);
    line_add_format(line, "%*s ", (int)(listing->owner_and_size_width - used), size);
}

static void format_time(const struct tar_listing *listing, const harc_entry *entry,
                        char text[TIME_TEXT])
{
    const struct short_text whole =
        time_text(entry->mtime, listing->shows_seconds, listing->shows_utc);
    const bool is_number = *whole.text == '@';
    size_t length = (size_t)snprintf(text, TIME_TEXT, "%s", whole.text + is_number);
    if (is_number || !listing->shows_seconds || entry->mtime_nsec == 0)
        return;
    length += (size_t)snprintf(text + length, TIME_TEXT - length, ".%09" PRIu32, entry->mtime_nsec);
    while (text[length - 1] == '0')
        text[--length] = '\0';
}

static void add_row(struct tar_listing *listing, const harc_entry *entry)
{
    struct buffer *line = &listing->line;
    line_add_format(line, "%s ", mode_text(entry).text);
    add_owners_and_size(listing, entry);
    char time[TIME_TEXT];
    format_time(listing, entry, time);
    if (strlen(time) > listing->time_width)
        listing->time_width = strlen(time);
    line_add_format(line, "%-*s ", (int)listing->time_width, time);
    add_name(listing, entry->path);
    if (entry->link) {
        line_add(line, entry->type == HARC_SYMLINK ? " -> " : " link to ");
        add_name(listing, entry->link);
    }
}

bool tar_listing_show(struct tar_listing *listing, const harc_entry *entry)
{
    struct buffer *line = &listing->line;
    if (listing->detail == TAR_SHOWS_NOTHING)
        return true;
    if (listing->detail == TAR_SHOWS_ROWS)
        add_row(listing, entry);
    else
        add_name(listing, entry->path);
    if (!listing->uses_standard_error)
        return print_line(line);
    if (line->failed)
        return say_no_memory();
    fprintf(stderr, "%s\n", buffer_text(line));
    buffer_clear(line);
    return true;
}
