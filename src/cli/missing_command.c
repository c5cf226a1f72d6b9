/* Recognises an option, an archive, tar's letters or another program's word in the place of a
 * command. */
#include "cli/missing_command.h"

#include "cli/commands/commands.h"
#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/message.h"
#include "text/suggest.h"

#include <string.h>
#include <unistd.h>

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
    {"snapshots", {"log"}},
    {"history", {"versions"}},
    {"prune", {"delete", "remove", "rm", "forget", "purge"}},
    {"info", {"stat", "stats"}},
    {"repair", {"fix", "recover"}},
};

/* What to type in place of `word`, such as "extract -O" for "cat", or NULL. */
static const char *command_for_other_name(const char *word)
{
    for (size_t row = 0; row < sizeof meanings / sizeof *meanings; row++)
        for (size_t at = 0; at < MOST_NAMES && meanings[row].names[at]; at++)
            if (strcmp(word, meanings[row].names[at]) == 0)
                return meanings[row].command;
    return NULL;
}

static void add_word(struct buffer *line, const char *word)
{
    line_add(line, " ");
    quote_append(line, word);
}

/* Whether a flag that stands first is harc's own, as in "harc -C out extract a.harc". */
static bool hint_for_early_flag(char *const *words)
{
    const char *flag = words[0];
    if (flag[0] != '-' || !words[1] || (flag[1] != '-' && strlen(flag) > 2 && strchr(flag, 'f')))
        return false;
    char *const *named = command_find(words[1]) ? &words[1] : &words[2];
    if (!*named || !command_find(*named))
        return false;
    struct buffer line = {0};
    for (char *const *word = words; *word; word++)
        if (word != named)
            add_word(&line, *word);
    say(NULL, "options follow the command. Type:");
    say_more("  harc %s%s", *named, buffer_text(&line));
    buffer_free(&line);
    return true;
}

/* As in "unzip a.zip". */
static bool hint_for_bare_archive(const char *word)
{
    if (!strchr(word, '.') || access(word, F_OK) != 0)
        return false;
    struct buffer name = {0};
    add_word(&name, word);
    say(word, "a command must come first, as in:");
    say_more("  harc list%s", buffer_text(&name));
    say_more("  harc extract%s", buffer_text(&name));
    buffer_free(&name);
    return true;
}

/* As in "xzvf", "-cf" or "--extract". Many words are made of tar's letters, such as "cat" and
 * "fact", so only the commonest count. */
static bool begins_as_tar(const char *word)
{
    if (strcmp(word, "--create") == 0 || strcmp(word, "--extract") == 0)
        return true;
    word += *word == '-';
    size_t modes = 0;
    for (const char *at = word; *at; at++)
        modes += strchr("cxt", *at) != NULL;
    return modes == 1 && !word[strspn(word, strchr(word, 'f') ? "cxtvzjJpfC" : "cxtvzjJ")];
}

static bool hint_for_tar_line(char *const *words)
{
    if (!begins_as_tar(words[0]))
        return false;
    struct buffer line = {0};
    for (; *words; words++)
        add_word(&line, *words);
    say(NULL, "tar's options follow the command 'tar'. Type:");
    say_more("  harc tar%s", buffer_text(&line));
    buffer_free(&line);
    return true;
}

bool hint_for_missing_command(char *const *words)
{
    return hint_for_early_flag(words) || hint_for_bare_archive(words[0]) ||
           hint_for_tar_line(words);
}

int refuse_command(const char *word)
{
    struct suggestion suggestion = {.typed = word + strspn(word, "-")};
    for (const struct command *const *at = commands; *at; at++)
        suggestion_add(&suggestion, (*at)->name);
    const char *meant = command_for_other_name(word);
    if (meant)
        say(NULL, "unknown command '%s' (did you mean '%s'?)", word, meant);
    else
        say(NULL, "unknown command '%s'%s", word, suggestion.hint);
    say_more("The commands are %s.", suggestion.names);
    return EXIT_FAILED;
}
