/* Gives the library a passphrase when it asks, from a file or the terminal. */
#include "cli/job/passphrase.h"

#include "cli/job/signals.h"
#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/message.h"
#include "cli/output/terminal.h"
#include "io/fdio.h"
#include "text/utf8.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

enum { POLL_MILLISECONDS = 100 };

/* It polls because the signal may go to another thread. */
static bool read_typed_line(int terminal, char *text, size_t capacity)
{
    struct pollfd wait = {.fd = terminal, .events = POLLIN};
    while (!signal_arrived()) {
        const int ready = poll(&wait, 1, POLL_MILLISECONDS);
        if (ready == 0 || (ready < 0 && errno == EINTR))
            continue;
        const ssize_t got = ready < 0 ? -1 : read(terminal, text, capacity - 1);
        text[got > 0 ? got : 0] = '\0';
        const size_t length = strcspn(text, "\n");
        text[length] = '\0';
        return length > 0 && length < capacity - 1; /* The rest of a longer line would be lost. */
    }
    return false;
}

static bool ask_unseen(int terminal, const struct buffer *prompt, char text[PASSPHRASE_CAPACITY])
{
    struct termios before;
    if (tcgetattr(terminal, &before) != 0)
        return false;
    struct termios unseen = before;
    unseen.c_lflag = (unseen.c_lflag & ~(tcflag_t)ECHO) | ICANON | ECHONL;

    /* Ctrl-C may not leave the terminal without its echo. */
    signals_hold();
    const bool typed = tcsetattr(terminal, TCSANOW, &unseen) == 0 &&
                       fd_write(terminal, prompt->data, prompt->size) &&
                       read_typed_line(terminal, text, PASSPHRASE_CAPACITY);
    tcsetattr(terminal, TCSAFLUSH, &before);
    signals_release();
    return typed;
}

/* Shows `question` and the archive's name. False if there is no terminal, or no usable answer. */
static bool prompt_for_passphrase(const char *question, const char *archive,
                                  char text[PASSPHRASE_CAPACITY])
{
    /* A script that has redirected both expects no question. */
    if (!isatty(STDIN_FILENO) && !isatty(STDERR_FILENO))
        return false;
    const int terminal = open("/dev/tty", O_RDWR | O_CLOEXEC | O_NOCTTY);
    if (terminal < 0)
        return false;
    struct buffer prompt = {0};
    line_add(&prompt, question);
    escape_add(&prompt, archive);
    line_add(&prompt, ": ");
    status_line_clear();
    const bool typed = !prompt.failed && ask_unseen(terminal, &prompt, text);
    buffer_free(&prompt);
    fd_drop(terminal);
    return typed;
}

enum { MOST_PROMPTS = 3 };

static const char *next_try(struct passphrase *passphrase)
{
    struct known_passphrase *known = passphrase->known;
    if (passphrase->next == TRY_KNOWN) {
        passphrase->next = TRY_TERMINAL;
        if (*known->text)
            return memcpy(passphrase->text, known->text, sizeof known->text);
    }
    if (known->file || passphrase->prompts >= MOST_PROMPTS)
        return NULL;
    const char *question = passphrase->prompts > 0 ? "Wrong. Passphrase for " : "Passphrase for ";
    passphrase->prompts++;
    if (prompt_for_passphrase(question, passphrase->archive, passphrase->text))
        return memcpy(known->text, passphrase->text, sizeof known->text);
    passphrase->prompts = MOST_PROMPTS;
    return NULL;
}

const char *passphrase_to_try(void *context)
{
    struct passphrase *passphrase = context;
    pthread_mutex_lock(&passphrase->watch->lock);
    const char *text = next_try(passphrase);
    pthread_mutex_unlock(&passphrase->watch->lock);
    return text;
}

/* Stray bytes, spaces or lines could lock the owner out, or leave a weaker passphrase than meant.
 */
static const char *set_from_file(struct passphrase *passphrase)
{
    const struct known_passphrase *known = passphrase->known;
    const size_t length = strlen(known->text);
    if (!utf8_is_valid(known->text, length)) {
        say(known->file, "the passphrase is not UTF-8 text, so it could not be typed: save it as "
                         "UTF-8, or pass random bytes through base64");
        return NULL;
    }
    if (isblank((uint8_t)known->text[0]) || isblank((uint8_t)known->text[length - 1]))
        say(known->file, "the spaces before or after the passphrase are part of it");
    if (known->file_has_more)
        say(known->file, "only the first line is the passphrase");
    return known->text;
}

static const char *set_from_terminal(struct passphrase *passphrase)
{
    char again[PASSPHRASE_CAPACITY];
    bool agreed = false;
    for (unsigned round = 0; round < MOST_PROMPTS && !agreed; round++) {
        const char *question =
            round > 0 ? "They differ. New passphrase for " : "New passphrase for ";
        if (!prompt_for_passphrase(question, passphrase->archive, passphrase->text))
            break;
        if (!prompt_for_passphrase("The same again, for ", passphrase->archive, again))
            break;
        agreed = strcmp(passphrase->text, again) == 0;
    }
    explicit_bzero(again, sizeof again);
    if (!agreed && !signal_arrived())
        say(NULL, "--encrypt needs the same passphrase twice at a terminal, or --passphrase-file");
    return agreed ? passphrase->text : NULL;
}

const char *passphrase_to_set(void *context)
{
    struct passphrase *passphrase = context;
    pthread_mutex_lock(&passphrase->watch->lock);
    const char *text =
        passphrase->known->file ? set_from_file(passphrase) : set_from_terminal(passphrase);
    pthread_mutex_unlock(&passphrase->watch->lock);
    return text;
}

bool passphrase_was_needed(const struct passphrase *passphrase)
{
    return passphrase->next != TRY_KNOWN;
}

void passphrase_forget(struct passphrase *passphrase)
{
    explicit_bzero(passphrase, sizeof *passphrase);
}
