/* Follows one job of the library: shows its messages, entries and progress, cancels it on a
 * signal, and turns its result into an exit status. */
#ifndef CLI_JOB_WATCH_H
#define CLI_JOB_WATCH_H

#include "base/buffer.h"
#include "cli/args/args.h"

#include <harc/harc.h>
#include <pthread.h>

enum watch_output {
    OUTPUT_FREE,  /* The command writes nothing to standard output. */
    OUTPUT_DATA,  /* It writes an archive, contents or JSON there, so -v uses standard error. */
    OUTPUT_REPORT /* It writes text there, so -v names no entries. */
};

/* A watch may not be moved or copied, since its monitor points to it. */
struct watch {
    harc_monitor monitor;
    pthread_mutex_t lock; /* Whoever holds it has the terminal. Two handles may share a watch. */
    size_t threads;
    enum watch_output output;
    bool quiet;
    bool shows_progress;
    bool holds_signals;
    uint64_t statuses; /* A bit for each harc_status that was reported. */
    uint64_t problems;
    struct buffer *problems_as_json; /* NULL, or gets an object for each, with commas between. */
    harc_progress progress;
    uint64_t shown_bytes; /* The content or, if that is more, what a pipe or a server has given. */
    double started;
    double next_draw;
    bool is_redrawing; /* Whether the thread `redrawer` runs. */
    pthread_t redrawer;
    pthread_cond_t stopped;
};

/* False, with a message, on a bad flag. */
bool watch_start(struct watch *watch, const struct args *args, enum watch_output output);

/* From now on the progress line is drawn even while the library reports nothing. It follows the
 * reading of lists and keys, for which the user may be typing. */
void watch_keep_drawing(struct watch *watch);

/* As -v does. It comes before any handle is opened. */
void watch_name_entries(struct watch *watch);

/* For a job that would leave something half-made: a signal then cancels it. */
void watch_hold_signals(struct watch *watch);

bool watch_saw(const struct watch *watch, harc_status status);

/* For a job on an archive with snapshots: says what to do if it has met damage. */
void watch_advise_reread(const struct watch *watch);

/* On a terminal, "VERB 12 entries, 3.40 MB in 0.2 s". The watch's job has ended with `status`. */
void watch_summarise(const struct watch *watch, harc_status status, const char *verb,
                     bool wrote_archive);

/* The same with any text before " in 0.2 s". */
void watch_summarise_text(const struct watch *watch, harc_status status, const char *text);

/* To be called once every handle is freed. Returns the exit status or, if a signal has arrived,
 * ends the program by it. */
int watch_end(struct watch *watch, harc_status status);

#endif
