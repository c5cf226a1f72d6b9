/* Follows one job of the library on the user's behalf. */
#include "cli/job/watch.h"

#include "cli/job/signals.h"
#include "cli/output/bar.h"
#include "cli/output/escape.h"
#include "cli/output/message.h"
#include "cli/output/print.h"
#include "cli/output/terminal.h"
#include "cli/output/units.h"
#include "os/thread.h"

#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

/* In seconds. A job that ends before the first draw shows no bar. */
static const double first_draw = 0.3;
static const double between_draws = 0.1;

enum { NANOSECONDS = 1000000000 };

static uint64_t status_bit(harc_status status)
{
    return (uint64_t)1 << ((unsigned)status % 64);
}

/* The library's messages name no flag. Their statuses are too coarse to tell which would help. */
static const struct {
    const char *words;
    const char *advice;
} flag_advice[] = {
    {" charset", "--charset NAME"},
    {"a preset picks", "--fast, --best and --smallest are presets"},
    {"another shard restores", "-f, without --shard"},
    {"stripping components", "--strip-components"},
    {"the size limit", "--max-size"},
    {"cannot set its owner to", "--no-same-owner does without owners"},
    {"cannot set its ACL, nor", "--no-same-permissions does without ACLs"},
    {"no identity was given", "add --identity FILE"},
    {"the output would not be", "give --decrypt if that is meant"},
    {"or name a format", "--format"},
    {"name one snapshot", "--snapshot"},
    {"name its recipient too", "--recipient"},
};

static const char *advice_for(const char *text)
{
    for (size_t at = 0; at < sizeof flag_advice / sizeof *flag_advice; at++)
        if (strstr(text, flag_advice[at].words))
            return flag_advice[at].advice;
    return NULL;
}

static void add_problem_as_json(struct buffer *line, const harc_message *message)
{
    line_add(line, line->size > 0 ? ",{" : "{");
    if (message->path)
        json_add_name(line, "path", message->path);
    else
        line_add(line, "\"path\":null");
    line_add(line, ",");
    json_add_name(line, "message", message->text);
    line_add_format(line, ",\"damage\":%s}", message->status == HARC_DAMAGED ? "true" : "false");
}

static void show_message(void *context, const harc_message *message)
{
    struct watch *watch = context;
    if (signal_arrived() || (watch->quiet && message->status == HARC_OK))
        return;
    pthread_mutex_lock(&watch->lock);
    const char *advice = advice_for(message->text);
    if (advice)
        say(message->path, "%s (%s)", message->text, advice);
    else
        say(message->path, "%s", message->text);
    if (message->level != HARC_NOTE) {
        watch->statuses |= status_bit(message->status);
        watch->problems++;
        if (watch->problems_as_json)
            add_problem_as_json(watch->problems_as_json, message);
    }
    pthread_mutex_unlock(&watch->lock);
}

static void show_entry(void *context, const harc_entry *entry)
{
    struct watch *watch = context;
    pthread_mutex_lock(&watch->lock);
    if (watch->output == OUTPUT_DATA) {
        say_more("%s", entry->path);
    } else {
        struct buffer line = {0};
        escape_add(&line, entry->path);
        print_line(&line);
        buffer_free(&line);
    }
    pthread_mutex_unlock(&watch->lock);
}

static void draw(struct watch *watch)
{
    const double now = seconds_now();
    if (now < watch->next_draw)
        return;
    watch->next_draw = now + between_draws;
    const struct bar_style style = {terminal_columns(), terminal_wants_colour(),
                                    terminal_reads_utf8()};
    struct buffer line = {0};
    bar_format(&line, &style, watch->progress.fraction, watch->shown_bytes, now - watch->started);
    if (!line.failed)
        status_line_show(buffer_text(&line));
    buffer_free(&line);
}

static int show_progress(void *context, const harc_progress *progress)
{
    struct watch *watch = context;
    pthread_mutex_lock(&watch->lock);
    watch->progress = *progress;
    if (watch->shows_progress) {
        const uint64_t bytes = MAX(progress->content_bytes, progress->received_bytes);
        watch->shown_bytes = MAX(watch->shown_bytes, bytes);
        draw(watch);
    }
    pthread_mutex_unlock(&watch->lock);
    return signal_arrived();
}

/* The library reports nothing while it waits for a slow disk or derives a key. This thread keeps
 * the line's clock moving meanwhile. */
static void *redraw_until_stopped(void *context)
{
    struct watch *watch = context;
    pthread_mutex_lock(&watch->lock);
    while (watch->is_redrawing) {
        draw(watch);
        struct timespec until = {0};
        clock_gettime(CLOCK_REALTIME, &until);
        const long nanoseconds = until.tv_nsec + (long)(between_draws * NANOSECONDS);
        until.tv_sec += nanoseconds / NANOSECONDS;
        until.tv_nsec = nanoseconds % NANOSECONDS;
        pthread_cond_timedwait(&watch->stopped, &watch->lock, &until);
    }
    pthread_mutex_unlock(&watch->lock);
    return NULL;
}

void watch_keep_drawing(struct watch *watch)
{
    if (!watch->shows_progress || watch->is_redrawing)
        return;
    /* A signal must go to a thread whose waiting it can end. */
    pthread_mutex_lock(&watch->lock);
    watch->is_redrawing =
        thread_start_without_signals(&watch->redrawer, redraw_until_stopped, watch) == 0;
    pthread_mutex_unlock(&watch->lock);
}

static void stop_drawing(struct watch *watch)
{
    if (!watch->is_redrawing)
        return;
    pthread_mutex_lock(&watch->lock);
    watch->is_redrawing = false;
    pthread_cond_signal(&watch->stopped);
    pthread_mutex_unlock(&watch->lock);
    pthread_join(watch->redrawer, NULL);
}

/* Of the programs in a pipeline only the last draws, since they share the terminal. */
static bool may_draw(enum watch_output output)
{
    struct stat out;
    return terminal_can_draw() && fstat(STDOUT_FILENO, &out) == 0 && !S_ISFIFO(out.st_mode) &&
           !S_ISSOCK(out.st_mode) && !(output == OUTPUT_DATA && isatty(STDOUT_FILENO));
}

bool watch_start(struct watch *watch, const struct args *args, enum watch_output output)
{
    uint64_t threads = 0;
    if (!args_number(args, "threads", 0, MAX_THREADS, &threads))
        return false;
    *watch = (struct watch){.monitor = HARC_INIT(harc_monitor),
                            .lock = PTHREAD_MUTEX_INITIALIZER,
                            .stopped = PTHREAD_COND_INITIALIZER,
                            .threads = (size_t)threads,
                            .output = output,
                            .quiet = args_has(args, "quiet"),
                            .started = seconds_now()};
    watch->shows_progress = !watch->quiet && may_draw(output);
    watch->next_draw = watch->started + first_draw;
    watch->monitor.context = watch;
    watch->monitor.message = show_message;
    watch->monitor.progress = show_progress;
    if (output != OUTPUT_REPORT && args_has(args, "verbose"))
        watch_name_entries(watch);
    return true;
}

void watch_name_entries(struct watch *watch)
{
    watch->monitor.entry = show_entry;
}

void watch_hold_signals(struct watch *watch)
{
    watch->holds_signals = true;
    signals_hold();
}

bool watch_saw(const struct watch *watch, harc_status status)
{
    return (watch->statuses & status_bit(status)) != 0;
}

void watch_advise_reread(const struct watch *watch)
{
    if (watch_saw(watch, HARC_DAMAGED) && !signal_arrived())
        say_more("'harc add --reread' stores anew whatever is damaged and still on disk.");
}

void watch_summarise_text(const struct watch *watch, harc_status status, const char *text)
{
    if (!watch->shows_progress || status > HARC_PARTIAL || signal_arrived())
        return;
    struct buffer line = {0};
    line_add(&line, text);
    const double seconds = seconds_now() - watch->started;
    if (seconds < 60)
        line_add_format(&line, " in %.*f s", seconds < 1 ? 2 : 1, seconds);
    else
        line_add_format(&line, " in %s", clock_text(seconds).text);
    if (watch->problems)
        line_add_format(&line, "; %s", quantity_text(watch->problems, "problem", "problems").text);
    say_more("%s", buffer_text(&line));
    buffer_free(&line);
}

void watch_summarise(const struct watch *watch, harc_status status, const char *verb,
                     bool wrote_archive)
{
    const harc_progress *done = &watch->progress;
    struct buffer line = {0};
    line_add_format(&line, "%s ", verb);
    /* A copy of whole snapshots counts only bytes. */
    if (done->entries > 0 || done->content_bytes == 0)
        line_add_format(&line, "%s, ", quantity_text(done->entries, "entry", "entries").text);
    line_add(&line, size_text((double)done->content_bytes).text);
    if (wrote_archive)
        line_add_format(&line, " to %s",
                        shrunk_text(done->archive_bytes, done->content_bytes).text);
    watch_summarise_text(watch, status, buffer_text(&line));
    buffer_free(&line);
}

int watch_end(struct watch *watch, harc_status status)
{
    stop_drawing(watch);
    status_line_clear();
    pthread_cond_destroy(&watch->stopped);
    pthread_mutex_destroy(&watch->lock);
    if (watch->holds_signals)
        signals_release();
    if (status > HARC_PARTIAL)
        return EXIT_FAILED;
    /* A command may make several calls, and damage is reported only by the first that meets it. */
    return status == HARC_PARTIAL || watch->problems > 0 ? EXIT_PARTIAL : EXIT_DONE;
}
