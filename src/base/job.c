/* Messages, progress and the outcome of an operation. */
#include "base/job.h"

#include "base/hash.h"
#include "os/limits.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

enum { LONGEST_MESSAGE = 2048 };

void job_init(struct job *job, const harc_monitor *monitor, size_t threads)
{
    if (threads == 0)
        threads = usable_cpus();
    *job = (struct job){.threads = threads < MAX_THREADS ? threads : MAX_THREADS,
                        .fitting_threads = MAX_THREADS,
                        .lock = PTHREAD_MUTEX_INITIALIZER};
    job_restart(job);
    if (!copy_sized_struct(&job->monitor, sizeof job->monitor, monitor))
        job_stop(job, HARC_INVALID);
}

harc_status job_destroy(struct job *job)
{
    const harc_status status = job_status(job);
    table_free(&job->reported);
    pthread_mutex_destroy(&job->lock);
    return status;
}

void job_restart(struct job *job)
{
    static _Atomic uint64_t last_serial;
    job->serial = ++last_serial;
    job->failure = HARC_OK;
    job->late_failure = HARC_OK;
    job->partial = false;
    job->damage_reports = 0;
    job->healed_reports = 0;
    table_free(&job->reported);
    job->progress = (harc_progress){.struct_size = sizeof job->progress,
                                    .fraction = job->stage.before > 0 ? job->stage.before : -1};
}

size_t job_fit_threads(struct job *job, uint64_t memory_each)
{
    if (memory_each > job->thread_memory && job->threads > 1) {
        pthread_mutex_lock(&job->lock);
        job->fitting_threads = (size_t)MIN(threads_that_fit(memory_each), job->fitting_threads);
        job->thread_memory = MAX(memory_each, job->thread_memory);
        pthread_mutex_unlock(&job->lock);
    }
    return MIN(job->threads, job->fitting_threads);
}

static double stage_length(struct stage stage)
{
    return 1 - stage.before - stage.after;
}

struct stage stage_part(struct stage whole, double start, double end)
{
    return (struct stage){whole.before + start * stage_length(whole),
                          whole.after + (1 - end) * stage_length(whole)};
}

PRINTF_LIKE(5, 0)
static void send_message(struct job *job, harc_level level, harc_status status, const char *path,
                         const char *format, va_list values)
{
    if (!job->monitor.message || (job->is_silent && level != HARC_FAILURE))
        return;
    char text[LONGEST_MESSAGE];
    vsnprintf(text, sizeof text, format, values);
    const harc_message message = {sizeof message, level, status, path, text};
    pthread_mutex_lock(&job->lock);
    if (level != HARC_PROBLEM || !job->gatherer || !job->gatherer->take(job->gatherer, &message))
        job->monitor.message(job->monitor.context, &message);
    pthread_mutex_unlock(&job->lock);
}

void job_warn(struct job *job, harc_status status, const char *path, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    send_message(job, HARC_NOTE, status, path, format, values);
    va_end(values);
}

void job_problem(struct job *job, harc_status status, const char *path, const char *format, ...)
{
    job->partial = true;
    if (status == HARC_DAMAGED)
        job->damage_reports++;
    va_list values;
    va_start(values, format);
    send_message(job, HARC_PROBLEM, status, path, format, values);
    va_end(values);
}

/* Without memory a text is only sent again. */
bool job_problem_once(struct job *job, harc_status status, const char *path, const char *format,
                      ...)
{
    char text[LONGEST_MESSAGE];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    const uint64_t key = hash_seeded(text, strlen(text), hash_bytes(path, strlen(path)));
    pthread_mutex_lock(&job->lock);
    const bool is_new = table_get(&job->reported, &key, sizeof key) == 0;
    if (is_new && !job->is_silent)
        (void)table_set(&job->reported, &key, sizeof key, 1);
    pthread_mutex_unlock(&job->lock);
    if (is_new)
        job_problem(job, status, path, "%s", text);
    return is_new;
}

static bool set_once(_Atomic int *slot, harc_status status)
{
    int expected = HARC_OK;
    return atomic_compare_exchange_strong(slot, &expected, (int)status);
}

void job_report_failure(struct job *job, harc_status status, const char *path, const char *format,
                        ...)
{
    if (!set_once(&job->failure, status))
        return;
    va_list values;
    va_start(values, format);
    send_message(job, HARC_FAILURE, status, path, format, values);
    va_end(values);
}

void *job_alloc(struct job *job, size_t size)
{
    void *memory = calloc(1, size);
    if (!memory)
        job_no_memory(job);
    return memory;
}

harc_status report_no_memory(const harc_monitor *monitor)
{
    struct job job;
    job_init(&job, monitor, 1);
    job_no_memory(&job);
    job_destroy(&job);
    return HARC_NO_MEMORY;
}

static harc_status status_of(int error)
{
    switch (error) {
    case ENOMEM:
        return HARC_NO_MEMORY;
    case ENOENT:
        return HARC_NOT_FOUND;
    case EEXIST:
        return HARC_EXISTS;
    default:
        return HARC_IO_ERROR;
    }
}

void job_problem_errno(struct job *job, int error, const char *path, const char *action)
{
    job_problem(job, status_of(error), path, "cannot %s: %s", action, errno_text(error).text);
}

void job_report_errno(struct job *job, int error, const char *path, const char *action)
{
    job_report_failure(job, status_of(error), path, "cannot %s: %s", action,
                       errno_text(error).text);
}

void job_stop(struct job *job, harc_status status)
{
    set_once(&job->failure, status);
}

void job_fail_at_end(struct job *job, harc_status status)
{
    set_once(&job->late_failure, status);
}

bool job_failed(const struct job *job)
{
    return job->failure != HARC_OK;
}

harc_status job_status(const struct job *job)
{
    if (job_failed(job))
        return (harc_status)job->failure;
    if (job->late_failure != HARC_OK)
        return (harc_status)job->late_failure;
    return job->partial ? HARC_PARTIAL : HARC_OK;
}

void job_entry_done(struct job *job, const harc_entry *entry)
{
    if (!job->monitor.entry || job->is_silent)
        return;
    pthread_mutex_lock(&job->lock);
    job->monitor.entry(job->monitor.context, entry);
    pthread_mutex_unlock(&job->lock);
}

void job_tell_change(struct job *job, harc_change_visitor visit, void *context, const char *path,
                     harc_change change)
{
    if (!visit || job_failed(job))
        return;
    pthread_mutex_lock(&job->lock);
    if (visit(context, path, change) != 0)
        job_stop(job, HARC_CANCELLED);
    pthread_mutex_unlock(&job->lock);
}

static void send_progress_and_unlock(struct job *job)
{
    if (job->monitor.progress(job->monitor.context, &job->progress) != 0)
        job_stop(job, HARC_CANCELLED);
    pthread_mutex_unlock(&job->lock);
}

bool job_advance(struct job *job, const harc_progress *step)
{
    if (!job->monitor.progress || job_failed(job))
        return !job_failed(job);
    pthread_mutex_lock(&job->lock);
    if (!job->is_silent) {
        job->progress.entries += step->entries;
        job->progress.content_bytes += step->content_bytes;
        job->progress.archive_bytes += step->archive_bytes;
    }
    job->progress.received_bytes += step->received_bytes;
    if (step->fraction >= 1)
        job->progress.fraction = 1 - job->stage.after;
    else if (step->fraction > 0)
        job->progress.fraction = job->stage.before + step->fraction * stage_length(job->stage);
    send_progress_and_unlock(job);
    return !job_failed(job);
}

/* It does not wait for another thread's callback, which may be printing a whole batch. */
bool job_poll(struct job *job)
{
    if (job->monitor.progress && !job_failed(job) && pthread_mutex_trylock(&job->lock) == 0)
        send_progress_and_unlock(job);
    return !job_failed(job);
}

struct errno_text errno_text(int error)
{
    struct errno_text result = {"unknown error"};
#ifdef __GLIBC__
    char scratch[sizeof result.text];
    snprintf(result.text, sizeof result.text, "%s", strerror_r(error, scratch, sizeof scratch));
#else
    strerror_r(error, result.text, sizeof result.text);
#endif
    return result;
}

bool copy_sized_struct(void *copy, size_t size, const void *given)
{
    memset(copy, 0, size);
    if (given) {
        size_t given_size;
        memcpy(&given_size, given, sizeof given_size);
        if (given_size < sizeof given_size)
            return false;
        for (size_t at = size; at < given_size; at++)
            if (((const unsigned char *)given)[at] != 0)
                return false;
        memcpy(copy, given, given_size < size ? given_size : size);
    }
    memcpy(copy, &size, sizeof size);
    return true;
}

bool take_struct(struct job *job, void *copy, size_t size, const void *given, const char *type)
{
    if (!copy_sized_struct(copy, size, given))
        return job_fail(job, HARC_INVALID, NULL,
                        "the %s did not start from HARC_INIT, or uses a field of a later version",
                        type);
    return !job_failed(job);
}

bool check_flags(struct job *job, uint64_t flags, uint64_t known)
{
    return (flags & ~known) == 0 ||
           job_fail(job, HARC_INVALID, NULL, "the flags 0x%jx are unknown to this version",
                    (uintmax_t)(flags & ~known));
}
