/* Lets a job remove what is half-made before a signal ends the program. */
#include "cli/job/signals.h"

#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>
#include <unistd.h>

static const int ending_signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGPIPE, SIGALRM, SIGTERM, SIGXCPU};

/* Atomic, since the handler may run on any thread. */
static atomic_int arrived;
static unsigned hold_depth;

static void record_signal(int number)
{
    int none = 0;
    atomic_compare_exchange_strong(&arrived, &none, number);
}

/* Leaves alone a signal that is ignored, as under nohup. Without SA_RESTART, a call that waits
 * returns to code that looks for the signal. */
static void swap_handlers(void (*from)(int), void (*to)(int))
{
    for (size_t i = 0; i < sizeof ending_signals / sizeof *ending_signals; i++) {
        struct sigaction action;
        if (sigaction(ending_signals[i], NULL, &action) != 0 || action.sa_handler != from)
            continue;
        action = (struct sigaction){.sa_handler = to};
        sigemptyset(&action.sa_mask);
        sigaction(ending_signals[i], &action, NULL);
    }
}

void signals_hold(void)
{
    hold_depth++;
    if (hold_depth == 1)
        swap_handlers(SIG_DFL, record_signal);
}

bool signal_arrived(void)
{
    return arrived != 0;
}

void signals_release(void)
{
    hold_depth--;
    if (hold_depth > 0)
        return;
    swap_handlers(record_signal, SIG_DFL);
    /* The signal goes to the whole process, since this may be one of the library's threads, which
     * may block signals. */
    if (arrived)
        kill(getpid(), arrived);
}
