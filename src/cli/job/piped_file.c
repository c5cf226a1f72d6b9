/* Archives standard input as a file, for --stdin-name. */
#include "cli/job/piped_file.h"

#include "base/path.h"
#include "cli/job/infile.h"
#include "cli/output/message.h"

#include <string.h>
#include <time.h>
#include <unistd.h>

/* Extraction would refuse any other name, or take it for a folder's. */
static bool is_path_of_a_file(const char *name)
{
    const char *base = path_base(name);
    return *name != '/' && *base && strcmp(base, ".") != 0 && !path_has_dot_dot(name);
}

static bool is_within(const char *path, const char *folder)
{
    const size_t length = strlen(folder);
    return strcmp(folder, ".") == 0 ||
           (strncmp(path, folder, length) == 0 && (path[length] == '/' || !path[length]));
}

/* Otherwise the archive could get two entries of one name, or a file with entries below it. */
static bool is_apart_from_paths(const char *typed, const struct list *paths)
{
    struct arena arena = {0};
    const char *name = path_clean(&arena, typed);
    bool is_apart = true;
    for (size_t i = 0; is_apart && i < list_count(paths); i++) {
        const char *path = path_clean(&arena, list_items(paths)[i]);
        if (!name || !path) {
            is_apart = say_no_memory();
        } else if (is_within(name, path_inside(path)) || is_within(path_inside(path), name)) {
            say(path, "overlaps '%s': give --stdin-name a name outside the paths", name);
            is_apart = false;
        }
    }
    arena_free(&arena);
    return is_apart;
}

bool piped_file_claim(const struct args *args, const struct list *paths)
{
    const char *name = args_value(args, "stdin-name");
    if (!name)
        return true;
    if (!is_path_of_a_file(name)) {
        say(NULL, "--stdin-name needs a file's relative path without '..', not '%s'", name);
        return false;
    }
    if (isatty(STDIN_FILENO)) {
        say(NULL, "standard input is a terminal: pipe in what --stdin-name is to store");
        return false;
    }
    if (!args_once(args, "stdin-name"))
        return false;
    if (!args_exclusive(args, "stdin-name", "shard"))
        return false;
    if (!is_apart_from_paths(name, paths))
        return false;
    return claim_standard_input();
}

harc_status piped_file_add(harc_writer *writer, const struct args *args)
{
    if (!args_has(args, "stdin-name"))
        return HARC_OK;
    harc_entry entry = HARC_INIT(harc_entry);
    entry.path = args_value(args, "stdin-name");
    /* Nothing tells who may read what comes through a pipe, and it is often a database's dump. */
    entry.mode = 0600;
    entry.mtime = time(NULL);
    if (!args_has(args, "no-owners")) {
        entry.uid = geteuid();
        entry.gid = getegid();
    }
    harc_stream in = HARC_INIT(harc_stream);
    in.kind = HARC_STREAM_FD;
    in.fd = STDIN_FILENO;
    in.name = infile_name("-");
    return harc_add_stream(writer, &entry, &in);
}
