/* Tells an archive from another file or folder, by its name and its first bytes. */
#include "cli/job/archive_name.h"

#include "cli/job/infile.h"
#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/message.h"
#include "io/fdio.h"
#include "text/path.h"
#include "text/zip_family.h"

#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Under a name without an archive's ending, a former run wrote a container. A zip or a tar there
 * is more likely a document or a package. */
static bool is_container(const char *name)
{
    char start[HARC_SIGNATURE_BYTES];
    size_t got = 0;
    const int fd = open(name, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    const bool read = fd >= 0 && fd_read_at(fd, start, sizeof start, 0, &got);
    fd_drop(fd);
    return read && harc_has_signature(start, got);
}

static bool has_list(const char *folder)
{
    char list[PATH_MAX];
    snprintf(list, sizeof list, "%s/list", folder);
    return is_container(list);
}

/* For a folder without a list. The library looks more closely. */
static bool holds_other_files(const char *name)
{
    DIR *folder = opendir(name);
    bool has_file = false;
    bool has_segment = false;
    for (const struct dirent *found; folder && !has_segment && (found = readdir(folder));) {
        has_file |= found->d_name[0] != '.' && strcmp(found->d_name, "lost+found") != 0;
        has_segment = fnmatch("*.segment", found->d_name, 0) == 0;
    }
    if (folder)
        closedir(folder);
    return has_file && !has_segment;
}

/* A document is a zip too, but a list of files that starts with one is more likely to be archived.
 * One that is made anew gets all of a folder, from within. */
static bool is_named_as_archive(const struct args *args)
{
    const char *name = args->operands[0];
    const struct zip_kind *kind = zip_kind_of_name(name);
    if (!kind || !kind->is_document)
        return harc_format_of_name(name) != NULL;
    return args_has(args, "directory") ||
           (args->operand_count == 2 && strcmp(args->operands[1], ".") == 0);
}

/* Whether the operand is a file or folder of the user's, and not a former archive. -f is no proof
 * that it may be replaced, since users of tar type -f before the archive's name. */
static bool is_something_else(const struct args *args, bool has_paths)
{
    const char *name = args->operands[0];
    struct stat found;
    if (is_dash(name) || path_names_descriptor(name) || stat(name, &found) != 0)
        return false;
    if (S_ISDIR(found.st_mode))
        return !has_list(name) && (!has_paths || holds_other_files(name));
    if (!S_ISREG(found.st_mode))
        return false;
    if (is_named_as_archive(args))
        return false;
    if (args_has(args, "format"))
        return false;
    return (found.st_size > 0 || !args_has(args, "force")) && !is_container(name);
}

static void show_command(const struct args *args)
{
    enum { MOST_SHOWN = 4 };
    struct buffer line = {0};
    for (size_t i = 0; i < args->operand_count && i < MOST_SHOWN; i++) {
        line_add(&line, " ");
        quote_append(&line, args->operands[i]);
    }
    say_more("The archive's name comes first: harc %s NAME.harc%s%s", args->command->name,
             buffer_text(&line), args->operand_count > MOST_SHOWN ? " ..." : "");
    buffer_free(&line);
}

bool report_missing_archive_name(const struct args *args, enum writing_goal goal)
{
    const char *name = args->operands[0];
    const bool has_paths = args->operand_count > 1 || args_has(args, "files-from") ||
                           args_has(args, "stdin-name") || args_has(args, "stdin-command");
    if (is_something_else(args, has_paths)) {
        say(name, "it exists and is not an archive by its name, so it is left alone");
        show_command(args);
        if (has_paths && args_has(args, "force") && goal == WRITING_NEW_ARCHIVE)
            say_more("To replace such a file, give --format as well as -f.");
        return true;
    }
    if (!has_paths) {
        say(NULL, "%s is missing the files to archive", args->command->name);
        say_more("Usage: harc %s [OPTION]... %s", args->command->name, args->command->operands);
    }
    return !has_paths;
}
