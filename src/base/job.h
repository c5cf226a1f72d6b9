/* What every part of one operation shares: where messages go, and how the operation stands. */
#ifndef BASE_JOB_H
#define BASE_JOB_H

#include "base/table.h"

#include <harc/harc.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

enum {
    MAX_THREADS = 256,
    USUAL_THREAD_MEMORY = 64 << 20 /* For batches and caches of blocks of the usual size. */
};

/* A stretch of a job, as the fractions of the whole that lie before and after it. The fractions
 * that are reported during it run from 0 to 1 within it. Zeroed, it is the whole job. */
struct stage {
    double before;
    double after;
};

/* Takes a job's problems in the monitor's place, one at a time. */
struct problem_gatherer {
    /* False lets the message through. */
    bool (*take)(struct problem_gatherer *gatherer, const harc_message *message);
};

/* Any thread may use the functions below. */
struct job {
    harc_monitor monitor;
    size_t threads;                 /* The most. job_fit_threads() says how many may run. */
    _Atomic uint64_t thread_memory; /* The most that one of them has been found to need, */
    _Atomic size_t fitting_threads; /* and how many such fit in memory. */
    uint64_t serial;          /* No other job has it, nor this one after a restart. It is not 0. */
    pthread_mutex_t lock;     /* Held around each callback. */
    _Atomic int failure;      /* The first failure's harc_status. Set, it stops all work. */
    _Atomic int late_failure; /* A status that lets work go on, but fails the job at its end. */
    atomic_bool partial;
    _Atomic uint64_t damage_reports; /* The problems with the status HARC_DAMAGED. */
    _Atomic uint64_t healed_reports; /* Those of them that tell of what parity heals. */
    struct table reported;           /* The texts that job_problem_once() has sent. */
    bool is_silent; /* For a trial run: it reports only a failure, and counts no content. */
    atomic_bool has_decrypted;         /* So what it has read may not go to a temporary file. */
    struct problem_gatherer *gatherer; /* Or NULL. */
    harc_progress progress;
    struct stage stage; /* Whoever narrows it restores it. */
};

/* `monitor` may be NULL, and 0 threads means one for each usable CPU. */
void job_init(struct job *job, const harc_monitor *monitor, size_t threads);

/* Gives the status with which it ends. */
harc_status job_destroy(struct job *job);

/* Forgets how the last operation went. */
void job_restart(struct job *job);

/* Notes that each thread may need this much memory, and gives how many may run from now on. */
size_t job_fit_threads(struct job *job, uint64_t memory_each);

/* The stretch of `whole` from the fraction `start` to `end`. */
struct stage stage_part(struct stage whole, double start, double end);

/* In each of these, `path` may be NULL. */
#define job_note(job, ...) job_warn(job, HARC_OK, __VA_ARGS__)

/* A note that even a quiet program should show. `status` says what it is about. */
void job_warn(struct job *job, harc_status status, const char *path, const char *format, ...)
    PRINTF_LIKE(4, 5);

void job_problem(struct job *job, harc_status status, const char *path, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* For a problem with an archive, which many reads may meet: it sends each text once, and says
 * whether it did. */
bool job_problem_once(struct job *job, harc_status status, const char *path, const char *format,
                      ...) PRINTF_LIKE(4, 5);

/* Reports the job's first failure and ignores later ones, which tend to follow from it. */
void job_report_failure(struct job *job, harc_status status, const char *path, const char *format,
                        ...) PRINTF_LIKE(4, 5);

/* As expressions these are false, for `return job_fail(...)`. */
#define job_fail(...) job_false((job_report_failure(__VA_ARGS__), 0))

static inline bool job_false(int unused)
{
    (void)unused;
    return false;
}

static inline bool job_no_memory(struct job *job)
{
    return job_fail(job, HARC_NO_MEMORY, NULL, "out of memory");
}

/* Zeroed memory for free(), or NULL with the job failed. */
void *job_alloc(struct job *job, size_t size);

/* For when there is no memory to hold a job. */
harc_status report_no_memory(const harc_monitor *monitor);

/* "cannot ACTION: the text of `error`". */
void job_problem_errno(struct job *job, int error, const char *path, const char *action);
void job_report_errno(struct job *job, int error, const char *path, const char *action);

static inline bool job_fail_errno(struct job *job, int error, const char *path, const char *action)
{
    job_report_errno(job, error, path, action);
    return false;
}

/* Ends the job without a message. */
void job_stop(struct job *job, harc_status status);

/* Lets the job go on, but makes `status` its result. */
void job_fail_at_end(struct job *job, harc_status status);

bool job_failed(const struct job *job);
harc_status job_status(const struct job *job);

void job_entry_done(struct job *job, const harc_entry *entry);

/* Calls a caller's `visit`, which may be NULL, as the monitor's callbacks are called. */
void job_tell_change(struct job *job, harc_change_visitor visit, void *context, const char *path,
                     harc_change change);

/* Adds to the counts and tells the monitor. These return false once the job has failed. */
bool job_advance(struct job *job, const harc_progress *step);
bool job_poll(struct job *job);

/* strerror() for threads. */
struct errno_text {
    char text[96];
};
struct errno_text errno_text(int error);

/* Copies a caller's struct that begins with its size, of this or any other version. NULL gives the
 * defaults. False if it is not such a struct, or uses a field that this version lacks. */
bool copy_sized_struct(void *copy, size_t size, const void *given);

/* The same, failing the job. Also false if the job has failed before. */
bool take_struct(struct job *job, void *copy, size_t size, const void *given, const char *type);

/* Fails the job if a caller set flags that this version lacks. */
bool check_flags(struct job *job, uint64_t flags, uint64_t known);

#endif
