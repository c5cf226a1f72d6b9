/* harc tar: reads a command line by GNU tar's rules, with old-style letters, shortened long options
 * and TAR_OPTIONS. The work is in cli/tar. */
#include "cli/args/help.h"
#include "cli/commands/commands.h"
#include "cli/output/message.h"
#include "cli/tar/job.h"

#include <getopt.h>
#include <limits.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>

/* What getopt_long() returns for an operand, and for the first of the command's flags. */
enum { OPERAND = 1, FIRST_FLAG = UCHAR_MAX + 1 };

static const struct {
    const char *typed;
    const char *name;
} synonyms[] = {
    {"get", "extract"},
    {"gunzip", "gzip"},
    {"ungzip", "gzip"},
    {"xform", "transform"},
    {"preserve-permissions", "same-permissions"},
};

enum { SYNONYMS = sizeof synonyms / sizeof *synonyms };

struct tar_parser {
    struct arena *arena;
    struct buffer words; /* Of char *: the argv for getopt_long(). */
    struct buffer letters;
    struct buffer options; /* Of struct option. */
    struct buffer given;   /* Of struct given_flag. */
};

static void add_word(struct tar_parser *parser, const char *word)
{
    buffer_append(&parser->words, &word, sizeof word);
}

static bool add_environment(struct tar_parser *parser)
{
    static const char blanks[] = " \t\n";
    const char *at = getenv("TAR_OPTIONS");
    if (!at)
        return true;
    if (strpbrk(at, "'\"\\$"))
        return say_fail(NULL, "quotes, '\\' and '$' are not supported in TAR_OPTIONS");
    for (at += strspn(at, blanks); *at; at += strspn(at, blanks)) {
        const size_t length = strcspn(at, blanks);
        add_word(parser, arena_text(parser->arena, at, length));
        at += length;
    }
    return true;
}

static bool refuse_letter(char letter)
{
    return say_fail(NULL, "tar's option -%c is not supported", letter);
}

/* In "cfC a.tar src", the values follow the letters in their order. Moves `words` past them. */
static bool add_old_style(struct tar_parser *parser, char *const **words)
{
    const char *letters = *(*words)++;
    for (; *letters; letters++) {
        const struct flag *flag = flag_by_letter(&tar_command, *letters);
        if (!flag)
            return refuse_letter(*letters);
        const char word[] = {'-', *letters};
        add_word(parser, arena_text(parser->arena, word, sizeof word));
        if (flag->value && !**words)
            return say_fail(NULL, "the letter '%c' needs a value: %s", *letters, flag->value);
        if (flag->value)
            add_word(parser, *(*words)++);
    }
    return true;
}

static bool gather_words(struct tar_parser *parser, char *const *words)
{
    add_word(parser, "tar");
    if (!add_environment(parser))
        return false;
    if (*words && **words != '-' && !add_old_style(parser, &words))
        return false;
    for (; *words; words++)
        add_word(parser, *words);
    add_word(parser, NULL);
    return true;
}

static void describe_flag(struct tar_parser *parser, const char *name, const struct flag *flag)
{
    struct option option = {.name = name,
                            .has_arg = flag->value ? required_argument : no_argument,
                            .val = FIRST_FLAG + (int)(flag - tar_command.flags)};
    if (strcmp(name, "one-top-level") == 0)
        option.has_arg = optional_argument;
    buffer_append(&parser->options, &option, sizeof option);
}

static const struct flag *flag_named(const char *name)
{
    return flag_by_name(&tar_command, name, strlen(name));
}

static void describe_flags(struct tar_parser *parser)
{
    /* Operands come in their places, and a missing value is told from an unknown option. */
    buffer_append_text(&parser->letters, "-:", 2);
    for (const struct flag *flag = tar_command.flags; flag->name; flag++) {
        describe_flag(parser, flag->name, flag);
        const char letter[] = {flag->letter, ':'};
        if (flag->letter)
            buffer_append_text(&parser->letters, letter, flag->value ? 2 : 1);
    }
    for (size_t at = 0; at < SYNONYMS; at++)
        describe_flag(parser, synonyms[at].typed, flag_named(synonyms[at].name));
    buffer_append(&parser->options, &(struct option){0}, sizeof(struct option));
}

static const struct flag *flag_of_code(int code)
{
    if (code == OPERAND)
        return flag_named("add-file");
    return code >= FIRST_FLAG ? &tar_command.flags[code - FIRST_FLAG]
                              : flag_by_letter(&tar_command, (char)code);
}

/* `word` is the last that getopt_long() has finished with. */
static bool refuse_option(int code, const char *word)
{
    if (code == ':')
        say(NULL, "--%s needs a value", flag_of_code(optopt)->name);
    else if (optopt >= FIRST_FLAG)
        say(NULL, "--%s takes no value", flag_of_code(optopt)->name);
    else if (optopt)
        refuse_letter((char)optopt);
    else
        say(NULL, "tar's option %.*s is not supported, or is shortened too far",
            (int)strcspn(word, "="), word);
    return false;
}

static void add_given(struct tar_parser *parser, int code, const char *value)
{
    const struct given_flag given = {flag_of_code(code), value};
    buffer_append(&parser->given, &given, sizeof given);
}

static bool read_words(struct tar_parser *parser)
{
    if (parser->words.failed || parser->letters.failed || parser->options.failed ||
        parser->arena->failed)
        return say_no_memory();
    char *const *words = BUFFER_ITEMS(&parser->words, char *);
    const int count = (int)BUFFER_COUNT(&parser->words, char *) - 1;
    for (;;) {
        const int code = getopt_long(count, words, buffer_text(&parser->letters),
                                     BUFFER_ITEMS(&parser->options, struct option), NULL);
        if (code == -1)
            break;
        if (code == '?' || code == ':')
            return refuse_option(code, words[optind - 1]);
        add_given(parser, code, optarg);
    }
    for (int at = optind; at < count; at++)
        add_given(parser, OPERAND, words[at]);
    return !parser->given.failed || say_no_memory();
}

/* `words` ends with NULL. Each operand becomes the flag "add-file", since its place among the flags
 * matters. On bad usage it says why and returns false. args_free() is due either way, and the
 * values may point into `arena`. */
static bool parse(struct args *args, struct arena *arena, char *const *words)
{
    struct tar_parser parser = {.arena = arena};
    describe_flags(&parser);
    const bool good = gather_words(&parser, words) && read_words(&parser);
    *args = (struct args){.command = &tar_command,
                          .flags = BUFFER_ITEMS(&parser.given, struct given_flag),
                          .flag_count = BUFFER_COUNT(&parser.given, struct given_flag)};
    buffer_free(&parser.words);
    buffer_free(&parser.letters);
    buffer_free(&parser.options);
    return good;
}

static int run_mode(const struct args *args)
{
    const int modes = args_has(args, "create") + args_has(args, "extract") + args_has(args, "list");
    if (modes != 1) {
        say(NULL, "tar needs exactly one of -c, -x and -t");
        say_more("'harc tar --help' lists its options.");
        return EXIT_FAILED;
    }
    struct tar_job job;
    int status = EXIT_FAILED;
    if (tar_job_start(&job, args))
        status = job.creates ? tar_create(&job) : tar_read(&job);
    tar_job_free(&job);
    return status;
}

static int run_words(char *const *words)
{
    /* As in tar, the locale says what a character is in patterns and listings. */
    setlocale(LC_CTYPE, "");
    struct arena arena = {0};
    struct args args;
    int status = EXIT_DONE;
    if (!parse(&args, &arena, words))
        status = EXIT_FAILED;
    else if (args_has(&args, "help"))
        help_command(&tar_command);
    else if (args_has(&args, "version"))
        printf("tar (harc) %s\n", harc_version());
    else
        status = run_mode(&args);
    args_free(&args);
    arena_free(&arena);
    return status;
}

static const struct flag flags[] = {
    {'c', "create", NULL, "write an archive"},
    {'x', "extract", NULL, "restore its members, replacing what exists"},
    {'t', "list", NULL, "name its members"},
    {'f', "file", "FILE", "the archive (default: standard input or output)"},
    {'C', "directory", "DIR", "the folder for the names that follow"},
    {'z', "gzip", NULL, "compress; also -j, -J, --zstd, or -a by the name"},
    {'v', "verbose", NULL, "name each member; with -t, describe it"},
    {0, "exclude", "GLOB", "leave out what matches"},
    {0, "strip-components", "N", "drop the first N parts of each name"},
    {0, "transform", "s/A/B/", "rename, as sed would"},
    {0, "threads", "N", "use N threads (default: one for each CPU)"},

    {'j', "bzip2", NULL, NULL},
    {'J', "xz", NULL, NULL},
    {0, "zstd", NULL, NULL},
    {'a', "auto-compress", NULL, NULL},
    {'I', "use-compress-program", "COMMAND", NULL},
    {'H', "format", "gnu|pax|posix|ustar|v7", NULL},
    {'o', "old-archive", NULL, NULL}, /* With -x it stands for --no-same-owner. */
    {0, "posix", NULL, NULL},
    {0, "pax-option", "LIST", NULL},

    {0, "add-file", "FILE", NULL},
    {'T', "files-from", "FILE", NULL},
    {'X', "exclude-from", "FILE", NULL},
    {0, "exclude-vcs", NULL, NULL},
    {0, "null", NULL, NULL},
    {0, "no-null", NULL, NULL},
    {0, "unquote", NULL, NULL},
    {0, "no-unquote", NULL, NULL},
    {0, "verbatim-files-from", NULL, NULL},
    {0, "no-verbatim-files-from", NULL, NULL},
    {0, "recursion", NULL, NULL},
    {0, "no-recursion", NULL, NULL},
    {0, "wildcards", NULL, NULL},
    {0, "no-wildcards", NULL, NULL},
    {0, "anchored", NULL, NULL},
    {0, "no-anchored", NULL, NULL},
    {0, "wildcards-match-slash", NULL, NULL},
    {0, "no-wildcards-match-slash", NULL, NULL},
    {0, "ignore-case", NULL, NULL},
    {0, "no-ignore-case", NULL, NULL},

    {'h', "dereference", NULL, NULL},
    {'P', "absolute-names", NULL, NULL},
    {'S', "sparse", NULL, NULL},
    {0, "one-file-system", NULL, NULL},
    {0, "ignore-failed-read", NULL, NULL},
    {0, "sort", "name|none", NULL},
    {0, "owner", "USER", NULL},
    {0, "group", "GROUP", NULL},
    {0, "mode", "CHANGES", NULL},
    {0, "mtime", "DATE", NULL},
    {0, "clamp-mtime", NULL, NULL},
    {0, "numeric-owner", NULL, NULL},
    {0, "xattrs", NULL, NULL},
    {0, "no-xattrs", NULL, NULL},
    {0, "acls", NULL, NULL},
    {0, "no-acls", NULL, NULL},

    {'O', "to-stdout", NULL, NULL},
    {'m', "touch", NULL, NULL},
    {'p', "same-permissions", NULL, NULL},
    {0, "no-same-permissions", NULL, NULL},
    {0, "same-owner", NULL, NULL},
    {0, "no-same-owner", NULL, NULL},
    {'k', "keep-old-files", NULL, NULL},
    {0, "skip-old-files", NULL, NULL},
    {0, "overwrite", NULL, NULL},
    {0, "no-overwrite-dir", NULL, NULL},
    {0, "keep-directory-symlink", NULL, NULL},
    {0, "one-top-level", NULL, NULL},

    {0, "full-time", NULL, NULL},
    {0, "utc", NULL, NULL},
    {0, "quoting-style", "escape|literal", NULL},
    {0, "warning", "KEYWORD", NULL},

    /* These three ask for what harc always does. */
    {'B', "read-full-records", NULL, NULL},
    {0, "delay-directory-restore", NULL, NULL},
    {0, "force-local", NULL, NULL},

    {0, "version", NULL, NULL},
    {0, "help", NULL, NULL},
    {0},
};

const struct command tar_command = {
    .task = TASK_PACK,
    .name = "tar",
    .operands = "[NAME]...",
    .summary = "Do what GNU tar does, with its options",
    .flags = flags,
    .manual = "harc-tar",
    .examples = "  harc tar czf src.tar.gz --exclude=.git src\n"
                "  harc tar xf src.tar.gz -C out --strip-components=1\n"
                "  harc tar tvf src.tar.gz\n",
    .max_operands = SIZE_MAX,
    .run_words = run_words,
};
