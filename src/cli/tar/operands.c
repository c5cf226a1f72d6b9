/* Goes through tar's command line in order, and keeps track of the options whose place matters. */
#include "cli/tar/operands.h"

#include "cli/job/infile.h"
#include "cli/output/message.h"
#include "cli/tar/spelling.h"
#include "text/path.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

/* The options that have an opposite, which begins with "no-". */
enum toggle {
    NULL_ENDS_NAMES,
    UNQUOTE,
    VERBATIM,
    RECURSION,
    WILDCARDS,
    WILDCARDS_MATCH_SLASH,
    ANCHORED,
    IGNORE_CASE,
    TOGGLES
};

static const char *const toggle_names[TOGGLES] = {
    "null",      "unquote",    "verbatim-files-from",
    "recursion", "wildcards",  "wildcards-match-slash",
    "anchored",  "ignore-case"};

enum setting { UNSET, ON, OFF };

struct operand_gatherer {
    struct tar_operands *operands;
    enum setting settings[TOGGLES];
};

static bool is_on(const struct operand_gatherer *gathering, enum toggle toggle, bool by_default)
{
    const enum setting setting = gathering->settings[toggle];
    return setting == UNSET ? by_default : setting == ON;
}

/* False if the option is no toggle. */
static bool set_toggle(struct operand_gatherer *gathering, const char *name)
{
    const enum setting setting = strncmp(name, "no-", 3) == 0 ? OFF : ON;
    for (enum toggle toggle = 0; toggle < TOGGLES; toggle++) {
        if (strcmp(setting == OFF ? name + 3 : name, toggle_names[toggle]) != 0)
            continue;
        gathering->settings[toggle] = setting;
        if (toggle == NULL_ENDS_NAMES)
            gathering->settings[VERBATIM] = setting;
        return true;
    }
    return false;
}

static struct tar_rules rules_of(const struct operand_gatherer *gathering, bool is_exclude)
{
    return (struct tar_rules){.has_wildcards = is_on(gathering, WILDCARDS, is_exclude),
                              .wildcards_match_slash =
                                  is_on(gathering, WILDCARDS_MATCH_SLASH, true),
                              .is_anchored = is_on(gathering, ANCHORED, !is_exclude),
                              .ignores_case = is_on(gathering, IGNORE_CASE, false),
                              .recurses = is_on(gathering, RECURSION, true)};
}

/* Each -C starts from the one before. */
static bool change_directory(struct tar_operands *operands, const char *directory)
{
    const bool goes_on = operands->last_directory && *directory && *directory != '/';
    const char *joined = goes_on ? path_join(&operands->arena, operands->last_directory, directory)
                                 : arena_string(&operands->arena, directory);
    if (!joined)
        return say_no_memory();
    struct stat status;
    const int error = stat(joined, &status) != 0 ? errno : S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
    if (error)
        return say_errno(error, *joined ? joined : "''", "open the folder");
    operands->last_directory = joined;
    return true;
}

static bool add_name(struct operand_gatherer *gathering, const char *typed, bool may_be_quoted)
{
    struct tar_operands *operands = gathering->operands;
    char *name = arena_string(&operands->arena, typed);
    if (!name)
        return say_no_memory();
    if (may_be_quoted && is_on(gathering, UNQUOTE, true))
        tar_unquote(name);
    name[tar_length_without_slashes(name)] = '\0';
    const struct tar_operand operand = {name, operands->last_directory,
                                        tar_patterns_count(&operands->excludes),
                                        rules_of(gathering, false)};
    return buffer_append(&operands->each, &operand, sizeof operand) || say_no_memory();
}

/* A line of a list that begins with a dash is an option. */
static bool take_listed_option(struct operand_gatherer *gathering, const char *list,
                               const char *line)
{
    static const char *const spellings[] = {"-C", "--directory=", "--directory "};
    for (size_t at = 0; at < sizeof spellings / sizeof *spellings; at++) {
        if (strncmp(line, spellings[at], strlen(spellings[at])) != 0)
            continue;
        const char *directory = line + strlen(spellings[at]);
        directory += strspn(directory, " \t");
        if (*directory && !strpbrk(directory, " \t'\""))
            return change_directory(gathering->operands, directory);
    }
    say(infile_name(list), "the line '%s' is not supported: a list's only option is -C DIR", line);
    say_more("If it is a file's name, give --verbatim-files-from.");
    return false;
}

static bool take_listed_name(struct operand_gatherer *gathering, const char *list, const char *line,
                             bool is_raw)
{
    const bool is_verbatim = is_on(gathering, VERBATIM, is_raw);
    const char *start = line + strspn(line, " \t");
    if (!is_verbatim && *start == '-')
        return take_listed_option(gathering, list, start);
    return add_name(gathering, line, !is_verbatim);
}

static void take_listed_exclude(struct operand_gatherer *gathering, char *line)
{
    size_t length = strlen(line);
    while (length > 0 && isspace((uint8_t)line[length - 1]))
        length--;
    line[length] = '\0';
    if (length > 0)
        tar_patterns_add(&gathering->operands->excludes, line, rules_of(gathering, true));
}

/* Reads the file of -T or -X. As in tar, a list of names that holds a NUL needs no --null. */
static bool take_list(struct operand_gatherer *gathering, const char *list, bool has_names)
{
    struct buffer items = {0};
    bool good = infile_read(list, &items) && (buffer_append_text(&items, "", 0) || say_no_memory());
    const bool has_nul = memchr(buffer_text(&items), '\0', items.size) != NULL;
    if (good && has_nul && !has_names)
        good = say_fail(infile_name(list), "holds a NUL, but -X takes a pattern a line");
    const bool is_raw = has_nul || (has_names && is_on(gathering, NULL_ENDS_NAMES, false));
    for (size_t at = 0, length; good && at < items.size; at += length + 1) {
        char *item = (char *)items.data + at;
        length = strcspn(item, is_raw ? "" : "\n");
        item[length] = '\0';
        if (!has_names)
            take_listed_exclude(gathering, item);
        else if (length > 0)
            good = take_listed_name(gathering, list, item, is_raw);
    }
    buffer_free(&items);
    return good;
}

/* What CVS, RCS, SCCS, Subversion, git, Arch, Bazaar, Mercurial and darcs keep in a tree. */
static void exclude_version_control(struct tar_operands *operands)
{
    static const char *const names[] = {
        "CVS",          ".cvsignore",     "RCS",         "SCCS",       ".svn",     ".git",
        ".gitignore",   ".gitattributes", ".gitmodules", ".arch-ids",  "{arch}",   "=RELEASE-ID",
        "=meta-update", "=update",        ".bzr",        ".bzrignore", ".bzrtags", ".hg",
        ".hgignore",    ".hgtags",        "_darcs"};
    for (size_t at = 0; at < sizeof names / sizeof *names; at++)
        tar_patterns_add(&operands->excludes, names[at], (struct tar_rules){0});
}

static bool take_flag(struct operand_gatherer *gathering, const struct given_flag *given)
{
    struct tar_operands *operands = gathering->operands;
    const char *name = given->flag->name;
    const bool is_list = strcmp(name, "files-from") == 0;
    if (is_list || strcmp(name, "add-file") == 0) {
        operands->were_given = true;
        operands->trailing_option = NULL;
        return is_list ? take_list(gathering, given->value, true)
                       : add_name(gathering, given->value, true);
    }
    bool good = true;
    if (strcmp(name, "directory") == 0)
        good = change_directory(operands, given->value);
    else if (strcmp(name, "exclude") == 0)
        tar_patterns_add(&operands->excludes, given->value, rules_of(gathering, true));
    else if (strcmp(name, "exclude-from") == 0)
        good = take_list(gathering, given->value, false);
    else if (strcmp(name, "exclude-vcs") == 0)
        exclude_version_control(operands);
    else if (!set_toggle(gathering, name))
        return true;
    operands->trailing_option = given->flag;
    return good;
}

bool tar_operands_gather(struct tar_operands *operands, const struct args *args)
{
    struct operand_gatherer gathering = {.operands = operands};
    for (size_t at = 0; at < args->flag_count; at++)
        if (!take_flag(&gathering, &args->flags[at]))
            return false;
    return tar_patterns_finish(&operands->excludes) || say_no_memory();
}

void tar_operands_free(struct tar_operands *operands)
{
    buffer_free(&operands->each);
    tar_patterns_free(&operands->excludes);
    arena_free(&operands->arena);
}
