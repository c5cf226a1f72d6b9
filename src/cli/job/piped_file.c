/* Archives standard input, or a command's output, as a file. */
#include "cli/job/piped_file.h"

#include "cli/job/dump_command.h"
#include "cli/job/infile.h"
#include "cli/output/message.h"
#include "text/path.h"

#include <string.h>
#include <time.h>
#include <unistd.h>

/* Extraction would refuse any other name, or take it for a folder's. */
static bool is_path_of_a_file(const char *name)
{
    const char *base = path_base(name);
    return *name != '/' && *base && strcmp(base, ".") != 0 && !path_has_dot_dot(name);
}

static bool overlap(const char *a, const char *b)
{
    return strcmp(a, b) == 0 || path_is_beneath(a, b) || path_is_beneath(b, a);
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
        } else if (overlap(name, path_inside(path))) {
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
    const bool has_command = args_has(args, "stdin-command");
    if (!name && has_command)
        say(NULL, "--stdin-command needs --stdin-name NAME, under which its output is stored");
    if (!name)
        return !has_command;
    if (!is_path_of_a_file(name)) {
        say(NULL, "--stdin-name needs a file's relative path without '..', not '%s'", name);
        return false;
    }
    if (!has_command && isatty(STDIN_FILENO)) {
        say(NULL, "standard input is a terminal: pipe in what --stdin-name is to store");
        return false;
    }
    if (!args_once(args, "stdin-name") || !args_once(args, "stdin-command"))
        return false;
    if (!args_exclusive(args, "stdin-name", "shard"))
        return false;
    if (!is_apart_from_paths(name, paths))
        return false;
    return has_command || claim_standard_input();
}

static harc_status add_from(harc_writer *writer, const struct args *args, int fd, const char *name)
{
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
    in.fd = fd;
    in.name = name;
    return harc_add_stream(writer, &entry, &in);
}

static harc_status add_output_of(harc_writer *writer, const struct args *args, const char *text)
{
    struct dump_command command;
    if (!dump_command_start(&command, text))
        return HARC_IO_ERROR;
    const harc_status status = add_from(writer, args, command.output, text);
    if (status > HARC_PARTIAL) {
        dump_command_abandon(&command);
        return status;
    }
    return dump_command_succeeds(&command) ? status : HARC_IO_ERROR;
}

harc_status piped_file_add(harc_writer *writer, const struct args *args)
{
    const char *command = args_value(args, "stdin-command");
    if (command)
        return add_output_of(writer, args, command);
    if (args_has(args, "stdin-name"))
        return add_from(writer, args, STDIN_FILENO, infile_name("-"));
    return HARC_OK;
}
