/* Lets a job remove what is half-made before a signal ends the program. */
#include "cli/job/signals.h"

#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>
#include <unistd.h>

static const int endings[] = {SIGHUP, SIGINT, SIGQUIT, SIGPIPE, SIGALRM, SIGTERM, SIGXCPU};

/* Atomic, since the handler may run on any thread. */
static atomic_int arrived;
static unsigned holds;

static void note(int number)
{
    int none = 0;
    atomic_compare_exchange_strong(&arrived, &none, number);
}

/* Leaves alone a signal that is ignored, as under nohup. Without SA_RESTART, a call that waits
 * returns to code that looks for the signal. */
static void swap_handlers(void (*from)(int), void (*to)(int))
{
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        struct sigaction action;
        if (sigaction(endings[i], NULL, &action) != 0 || action.sa_handler != from)
            continue;
        action = (struct sigaction){.sa_handler = to};
        sigemptyset(&action.sa_mask);
        sigaction(endings[i], &action, NULL);
    }
}

void signals_hold(void)
{
    if (holds++ == 0)
        swap_handlers(SIG_DFL, note);
}

bool signal_arrived(void)
{
    return arrived != 0;
}

void signals_release(void)
{
    if (--holds > 0)
        return;
    swap_handlers(note, SIG_DFL);
    /* The process, not the thread: the library's threads may block signals. */
    if (arrived)
        kill(getpid(), arrived);
}
