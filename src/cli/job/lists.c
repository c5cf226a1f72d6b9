/* The names and globs of a job, gathered from operands, flags and list files. */
#include "cli/job/lists.h"

#include "cli/job/infile.h"
#include "cli/job/list_file.h"
#include "cli/output/line.h"
#include "cli/output/message.h"
#include "text/utf8.h"

#include <ctype.h>
#include <string.h>
#include <sys/stat.h>

/* A NULL item is a copy that could not be allocated. */
static bool add(struct list *list, const char *item)
{
    if (!item || !buffer_append(&list->items, &item, sizeof item))
        return say_no_memory();
    return true;
}

static bool is_on_disk(const char *folder, const char *name, size_t length)
{
    struct buffer path = {0};
    if (*name != '/')
        line_add_format(&path, "%s/", folder);
    buffer_append_text(&path, name, length);
    struct stat found;
    const bool exists = !path.failed && lstat(buffer_text(&path), &found) == 0;
    buffer_free(&path);
    return exists;
}

/* Editors leave blanks around a line, and spreadsheets and Explorer put quotes. They are dropped,
 * unless a file in `folder` really has that name. */
static bool add_line(struct list *list, const char *line, size_t length, const char *folder)
{
    const char *start = line;
    const char *end = line + length;
    while (start < end && isblank((uint8_t)*start))
        start++;
    while (start < end && isblank((uint8_t)end[-1]))
        end--;
    if (end - start >= 2 && *start == '"' && end[-1] == '"') {
        start++;
        end--;
    }
    if ((size_t)(end - start) != length && folder && is_on_disk(folder, line, length)) {
        start = line;
        end = line + length;
    }
    if (start == end)
        return true;
    return add(list, arena_text(&list->texts, start, (size_t)(end - start)));
}

static bool add_lines(struct list *list, const char *name, const struct buffer *bytes,
                      const char *charset, const char *folder, bool notes_legacy)
{
    struct buffer decoded = {0};
    bool good = infile_decode(name, bytes, charset, &decoded);
    if (!good)
        list_file_hint(bytes);
    const char *text = buffer_text(&decoded);
    const size_t size = decoded.size;
    if (good && notes_legacy && !utf8_is_valid(text, size))
        say(infile_name(name),
            "is not UTF-8, so it matches only names with the same bytes; --charset converts it");
    for (size_t at = 0, length; good && at < size; at += length + 1) {
        length = strcspn(text + at, "\n");
        good = add_line(list, text + at, length, folder);
    }
    buffer_free(&decoded);
    return good;
}

static bool add_raw_items(struct list *list, const struct buffer *bytes)
{
    for (size_t at = 0, length; at < bytes->size; at += length + 1) {
        const char *item = buffer_text(bytes) + at;
        length = strnlen(item, bytes->size - at);
        if (length && !add(list, arena_text(&list->texts, item, length)))
            return false;
    }
    return true;
}

static bool add_files(struct list *list, const struct args *args, const char *flag,
                      const char *folder)
{
    /* A name that is not found is reported, but an exclude that misses would go unseen. */
    const bool notes_legacy = strcmp(flag, "exclude-from") == 0 && !args_has(args, "quiet");
    const enum list_form form = args_has(args, "null")      ? LIST_OF_RAW_ITEMS
                                : args_has(args, "charset") ? LIST_OF_LINES_IN_CHARSET
                                                            : LIST_OF_LINES;
    struct list files = {0};
    bool good = list_add_values(&files, args, flag);
    for (size_t i = 0; good && i < list_count(&files); i++) {
        const char *name = list_items(&files)[i];
        struct buffer bytes = {0};
        good = list_file_read(name, form, &bytes);
        if (good && form == LIST_OF_RAW_ITEMS)
            good = add_raw_items(list, &bytes);
        else if (good)
            good = add_lines(list, name, &bytes, args_value(args, "charset"), folder, notes_legacy);
        buffer_free(&bytes);
    }
    list_free(&files);
    return good;
}

bool list_add_values(struct list *list, const struct args *args, const char *name)
{
    for (size_t i = 0; i < args->flag_count; i++)
        if (strcmp(args->flags[i].flag->name, name) == 0 && !add(list, args->flags[i].value))
            return false;
    return true;
}

bool list_add_excludes(struct list *list, const struct args *args)
{
    if (!list_add_values(list, args, "exclude"))
        return false;
    return add_files(list, args, "exclude-from", NULL);
}

bool list_add_names(struct list *list, const struct args *args, const char *folder)
{
    for (size_t i = 1; i < args->operand_count; i++)
        if (!add(list, args->operands[i]))
            return false;
    return add_files(list, args, "files-from", folder);
}

const char *const *list_items(const struct list *list)
{
    return BUFFER_ITEMS(&list->items, const char *const);
}

size_t list_count(const struct list *list)
{
    return BUFFER_COUNT(&list->items, const char *);
}

void list_free(struct list *list)
{
    buffer_free(&list->items);
    arena_free(&list->texts);
}
