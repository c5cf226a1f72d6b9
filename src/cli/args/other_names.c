/* The table of other programs' names for harc's commands. */
#include "cli/args/other_names.h"

#include <string.h>

enum { MOST_NAMES = 6 };

static const struct {
    const char *command;
    const char *names[MOST_NAMES];
} meanings[] = {
    {"create", {"pack", "zip", "compress", "archive", "make", "new"}},
    {"extract", {"unpack", "unzip", "untar", "decompress", "restore", "e"}},
    {"extract -O", {"cat", "print", "dump"}},
    {"list", {"ls", "dir"}},
    {"test", {"check", "verify"}},
    {"test --compare DIR", {"compare"}},
    {"add", {"append", "update", "backup", "a"}},
    {"snapshots", {"log", "history", "versions"}},
    {"prune", {"delete", "remove", "rm", "forget", "purge"}},
    {"info", {"stat", "stats"}},
    {"repair", {"fix", "recover"}},
};

const char *command_for_other_name(const char *word)
{
    for (size_t row = 0; row < sizeof meanings / sizeof *meanings; row++)
        for (size_t at = 0; at < MOST_NAMES && meanings[row].names[at]; at++)
            if (strcmp(word, meanings[row].names[at]) == 0)
                return meanings[row].command;
    return NULL;
}
