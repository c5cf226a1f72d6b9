/* harc tar: GNU tar's options and modes. The work is in cli/tar. */
#include "cli/args/help.h"
#include "cli/commands/commands.h"
#include "cli/output/message.h"
#include "cli/tar/job.h"
#include "cli/tar/parse.h"

#include <locale.h>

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
    if (!tar_parse(&args, &tar_command, &arena, words))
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
