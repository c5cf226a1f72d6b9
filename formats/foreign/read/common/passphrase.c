/* The passphrase of an encrypted zip, asked for once and kept for its other members. */
#include "formats/foreign/read/common/passphrase.h"

#include <string.h>

/* libarchive asks when no earlier answer fits. Repeating the last answer counts as giving up. */
static const char *ask(struct archive *archive, void *context)
{
    (void)archive;
    struct passphrase *passphrase = context;
    const char *answer = passphrase->ask ? passphrase->ask(passphrase->context) : NULL;
    if (!answer || !*answer || strcmp(answer, buffer_text(&passphrase->last)) == 0) {
        passphrase->ask = NULL;
        return NULL;
    }
    buffer_forget(&passphrase->last);
    if (!buffer_set_text(&passphrase->last, answer, strlen(answer)))
        job_no_memory(passphrase->job);
    return answer;
}

bool passphrase_offer(struct passphrase *passphrase, struct archive *archive)
{
    if (archive_read_set_passphrase_callback(archive, passphrase, ask) != ARCHIVE_OK)
        return false;
    return passphrase->last.size == 0 ||
           archive_read_add_passphrase(archive, buffer_text(&passphrase->last)) == ARCHIVE_OK;
}
