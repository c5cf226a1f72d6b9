/* Gives a file a time past 2038 as a restore does, and reads it back as a walk does. It is built
 * for a 32-bit system. */
#include "disk/restore/times.h"

#include <stdio.h>

int main(void)
{
    const harc_entry entry = {
        .path = "file", .type = HARC_FILE, .mtime = 4102444800, .mtime_nsec = 1};
    FILE *file = tmpfile();
    if (!file)
        return 2;
    struct job job;
    job_init(&job, NULL, 1);
    struct policy policy = {.job = &job};
    const struct node node = {.fd = fileno(file)};
    struct stat status;
    time_apply(&policy, &node, &entry, 0);
    const bool is_kept = node_status(&node, &status) && node_describe(&status).mtime == entry.mtime;
    const bool is_quiet = job_status(&job) == HARC_OK;
    job_destroy(&job);
    return fclose(file) == 0 && is_kept && is_quiet ? 0 : 1;
}
