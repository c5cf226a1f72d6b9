/* Asks for a passphrase on the terminal, without showing what is typed. */
#include "cli/job/prompt.h"

#include "cli/job/signals.h"
#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/terminal.h"
#include "io/fdio.h"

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

bool prompt_for_passphrase(const char *question, const char *archive,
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
