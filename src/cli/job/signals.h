/* Lets a job remove what is half-made before a signal ends the program. */
#ifndef CLI_JOB_SIGNALS_H
#define CLI_JOB_SIGNALS_H

#include <stdbool.h>

/* Until the matching release, the signals that end a program are only noted. Pairs may nest. */
void signals_hold(void);

bool signal_arrived(void);

/* The outermost release does not return if a signal has arrived: the program dies by it. */
void signals_release(void);

#endif
