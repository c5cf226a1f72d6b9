/* Lets a job go on in the background, once it has started well. */
#ifndef CLI_JOB_BACKGROUND_H
#define CLI_JOB_BACKGROUND_H

#include <stdbool.h>

enum background_role { ROLE_FAILED, ROLE_PARENT, ROLE_CHILD };

/* Forks, which must come before any thread is started. The child returns at once, and still has the
 * terminal. The parent returns when the child detaches or ends, with the status to exit with. */
enum background_role background_fork(int *exit_status);

/* In the child: gives up the terminal and the standard streams, sends later messages to the system
 * log, and lets the parent exit with `exit_status`. False, with a message, if it cannot.
 * The working folder stays, since variables such as HARC_PLUGIN_PATH may be relative to it. */
bool background_detach(int exit_status, bool keep_standard_input);

#endif
