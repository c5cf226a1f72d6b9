/* harc codecs: lists the codecs and their options, or runs the conformance checks on one. */
#include "cli/commands/commands.h"
#include "cli/job/watch.h"
#include "cli/output/escape.h"
#include "cli/output/message.h"
#include "cli/output/print.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

struct report {
    struct buffer line;
    size_t passed;
    size_t failed;
};

static void add_option(struct buffer *line, const harc_codec_option *option)
{
    line_add_format(line, "\n%9s %s=", "", option->name);
    if (option->type == HARC_CODEC_INTEGER) {
        line_add_format(line, "%" PRId64 "..%" PRId64 " (default %" PRId64 ")", option->min,
                        option->max, option->default_value);
    } else if (option->type == HARC_CODEC_CHOICE) {
        for (size_t i = 0; option->choices[i]; i++)
            line_add_format(line, "%s%s", i ? "|" : "", option->choices[i]);
        line_add_format(line, " (default %s)", option->choices[option->default_value]);
    } else {
        line_add(line, "FILE");
    }
    line_add_format(line, "\n%13s ", "");
    escape_add(line, option->help);
}

static void print_plugin(void *context, const harc_plugin *plugin)
{
    struct report *report = context;
    struct buffer *line = &report->line;
    const harc_codec *codec = plugin->codec;
    if (!codec) {
        say(plugin->path, "%s", plugin->problem);
        report->failed++;
        return;
    }
    line_add_format(line, "\n%-9s ", codec->name);
    escape_add(line, codec->summary);
    line_add_format(line, "\n%9s %s", "", plugin->path ? "from " : "built in");
    escape_add(line, plugin->path ? plugin->path : "");
    for (size_t i = 0; i < codec->option_count; i++)
        add_option(line, &codec->options[i]);
    print_line(line);
}

static harc_status list_codecs(const struct watch *watch)
{
    struct report report = {0};
    line_add(&report.line, "auto      The default: store, lzhuff or huffman, as suits a file");
    print_line(&report.line);
    const harc_status status = harc_list_codecs(print_plugin, &report, &watch->monitor);
    buffer_free(&report.line);
    return status == HARC_OK && report.failed ? HARC_PARTIAL : status;
}

static void print_check(void *context, const char *check, const char *failure)
{
    struct report *report = context;
    line_add_format(&report->line, "%-4s %s%s", failure ? "FAIL" : "ok", check,
                    failure ? ": " : "");
    escape_add(&report->line, failure ? failure : "");
    print_line(&report->line);
    if (failure)
        report->failed++;
    else
        report->passed++;
    /* The next check may crash, which would lose what is buffered. A failed write is reported when
     * the stream is closed. */
    fflush(stdout);
}

static harc_status check_codec(const struct watch *watch, const char *codec)
{
    harc_coder *coder;
    harc_status status = harc_coder_open(&coder, codec, &watch->monitor);
    if (status != HARC_OK)
        return status;
    struct report report = {0};
    status = harc_coder_check(coder, print_check, &report);
    if (status <= HARC_PARTIAL) {
        escape_add(&report.line, codec);
        line_add_format(&report.line, ": %zu passed, %zu failed", report.passed, report.failed);
        print_line(&report.line);
    }
    buffer_free(&report.line);
    harc_coder_free(coder);
    return status;
}

static int await_checks(pid_t child, const char *codec)
{
    int ending;
    if (child < 0 || waitpid(child, &ending, 0) != child) {
        say_errno(errno, codec, "run the checks");
        return EXIT_FAILED;
    }
    if (WIFEXITED(ending))
        return WEXITSTATUS(ending);
    if (WTERMSIG(ending) == SIGPIPE)
        return EXIT_FAILED;
    say(codec, "the codec crashed in the check after the last one shown: %s",
        strsignal(WTERMSIG(ending)));
    if (WTERMSIG(ending) == SIGSEGV)
        say_more("The checks put a guard page beside each buffer: see whether it reads or writes "
                 "outside one.");
    return EXIT_PARTIAL;
}

static int run(const struct args *args)
{
    const char *codec = args_value(args, "check");
    if (!args_once(args, "check"))
        return EXIT_FAILED;
    /* A child goes on to run the checks, so that a codec that crashes fails them in words. */
    if (codec) {
        signal(SIGCHLD, SIG_DFL);
        const pid_t child = fork();
        if (child != 0)
            return await_checks(child, codec);
    }
    struct watch watch;
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    return watch_end(&watch, codec ? check_codec(&watch, codec) : list_codecs(&watch));
}

static const struct flag flags[] = {
    {0, "check", "CODEC", "run the conformance checks on a codec"},
    {0},
};

const struct command codecs_command = {
    .task = TASK_CODECS,
    .name = "codecs",
    .operands = "",
    .summary = "Show the codecs, where they are found, and their options",
    .flags = flags,
    .examples = "  harc codecs\n"
                "  harc codecs --check huffman:arity=3\n"
                "  HARC_PLUGIN_PATH=$PWD harc codecs --check mine\n",
    .run = run,
};
