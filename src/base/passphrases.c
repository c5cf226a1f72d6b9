/* Asks the caller for passphrases, and keeps no copy that is not wiped. */
#include "base/passphrases.h"

#include <string.h>

/* Old editors end a file with Ctrl-Z. */
static bool is_blank(char letter)
{
    return letter == ' ' || letter == '\t' || letter == '\x1a';
}

static bool replace(struct buffer *secret, struct job *job, const char *text, size_t length)
{
    buffer_forget(secret);
    return buffer_set_text(secret, text, length) || job_no_memory(job);
}

static bool ask(struct passphrases *passphrases, struct job *job)
{
    const char *answer = passphrases->ask ? passphrases->ask(passphrases->context) : NULL;
    if (!answer || !*answer || strcmp(answer, buffer_text(&passphrases->answer)) == 0) {
        passphrases->ask = NULL;
        return false;
    }
    return replace(&passphrases->answer, job, answer, strlen(answer)) &&
           replace(&passphrases->current, job, answer, strlen(answer));
}

bool passphrases_next(struct passphrases *passphrases, struct job *job)
{
    const char *start = buffer_text(&passphrases->answer);
    const char *end = start + passphrases->answer.size;
    while (start < end && is_blank(*start))
        start++;
    while (start < end && is_blank(end[-1]))
        end--;
    const size_t length = (size_t)(end - start);
    if (length > 0 && length < passphrases->current.size)
        return replace(&passphrases->current, job, start, length);
    return ask(passphrases, job);
}

void passphrases_forget(struct passphrases *passphrases)
{
    buffer_forget(&passphrases->answer);
    buffer_forget(&passphrases->current);
}
