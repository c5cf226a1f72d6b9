/* Starts the threads that outlive a single step of a job. */
#ifndef OS_THREAD_H
#define OS_THREAD_H

#include <pthread.h>
#include <signal.h>

/* The thread leaves the program's signals to the program's own threads. Returns 0 or an errno
 * value. */
static inline int thread_start_without_signals(pthread_t *thread, void *(*run)(void *argument),
                                               void *argument)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int error = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error;
}

#endif
