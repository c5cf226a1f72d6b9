/* The passphrase of an encrypted archive, from a file or the terminal. */
#include "cli/job/passphrase.h"

#include "base/fdio.h"
#include "base/url.h"
#include "cli/job/infile.h"
#include "cli/job/signals.h"
#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/message.h"
#include "cli/output/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

enum { MOST_PROMPTS = 3, POLL_MILLISECONDS = 100 };

bool passphrase_read_file(struct passphrase *passphrase, const char *name)
{
    char *text;
    size_t size;
    if (!infile_read_text(name, &text, &size))
        return false;
    const size_t length = strcspn(text, "\n");
    passphrase->from_file = length > 0 && length < sizeof passphrase->text;
    if (passphrase->from_file)
        memcpy(passphrase->text, text, length);
    else
        say(infile_name(name), "the first line must hold a passphrase of 1 to %zu bytes",
            sizeof passphrase->text - 1);
    explicit_bzero(text, size);
    free(text);
    return passphrase->from_file;
}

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
        text[strcspn(text, "\n")] = '\0';
        return *text != '\0';
    }
    return false;
}

static bool ask_unseen(int terminal, const struct buffer *prompt, struct passphrase *passphrase)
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
                       read_typed_line(terminal, passphrase->text, sizeof passphrase->text);
    tcsetattr(terminal, TCSAFLUSH, &before);
    signals_release();
    return typed;
}

static bool ask(struct passphrase *passphrase, const char *archive)
{
    /* A script that has redirected both expects no question. */
    if (!isatty(STDIN_FILENO) && !isatty(STDERR_FILENO))
        return false;
    const int terminal = open("/dev/tty", O_RDWR | O_CLOEXEC | O_NOCTTY);
    if (terminal < 0)
        return false;
    struct buffer prompt = {0};
    line_add(&prompt, passphrase->tries > 1 ? "Wrong. Passphrase for " : "Passphrase for ");
    struct buffer name = {0};
    prompt.failed |= !url_append_public(&name, archive);
    escape_add(&prompt, buffer_text(&name));
    buffer_free(&name);
    line_add(&prompt, ": ");
    status_line_clear();
    const bool typed = !prompt.failed && ask_unseen(terminal, &prompt, passphrase);
    buffer_free(&prompt);
    fd_drop(terminal);
    return typed;
}

const char *passphrase_next(struct passphrase *passphrase, const char *archive)
{
    if (passphrase->tries >= (passphrase->from_file ? 1 : MOST_PROMPTS))
        return NULL;
    passphrase->tries++;
    if (passphrase->from_file || ask(passphrase, archive))
        return passphrase->text;
    passphrase->tries = MOST_PROMPTS;
    return NULL;
}

void passphrase_forget(struct passphrase *passphrase)
{
    explicit_bzero(passphrase, sizeof *passphrase);
}
