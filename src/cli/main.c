/* The program's entry: finds the command, runs it, and returns its exit status. */
#include "cli/args/help.h"
#include "cli/commands/commands.h"
#include "cli/complete.h"
#include "cli/missing_command.h"
#include "cli/output/print.h"
#include "text/path.h"
#include "text/url.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

/* A closed standard descriptor would be given to the next file opened, and messages would then be
 * written into an archive. Its stand-in is opened the wrong way round, so that using it fails. */
static bool fill_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
            return false;
    return true;
}

/* Any user can see a process's arguments. So a URL that holds a password or a signature is moved,
 * for as long as the program runs, and only its public part stays in their place. */
static void hide_secrets_of_urls(int count, char **words)
{
    for (int at = 0; at < count; at++) {
        struct buffer shown = {0};
        const size_t length = strlen(words[at]);
        const bool has_secret =
            url_is_known(words[at]) && url_append_public(&shown, words[at]) && shown.size < length;
        char *copy = has_secret ? strdup(words[at]) : NULL;
        if (copy) {
            memset(words[at], '\0', length);
            memcpy(words[at], shown.data, shown.size);
            words[at] = copy;
        }
        buffer_free(&shown);
    }
}

static int run_command(const struct command *command, int count, char *const *words)
{
    if (command->run_words)
        return command->run_words(words);
    struct args args;
    if (!args_parse(&args, command, count, words))
        return EXIT_FAILED;
    int status = EXIT_DONE;
    if (args.help)
        help_command(command);
    else
        status = command->run(&args);
    args_free(&args);
    return status;
}

static int run_help(const char *name)
{
    const struct command *command = name ? command_find(name) : NULL;
    if (name && !command)
        return refuse_command(name);
    if (command)
        help_command(command);
    else
        help_program(stdout, commands);
    return EXIT_DONE;
}

/* `words` ends with NULL. */
static int run(int count, char *const *words)
{
    if (count <= 0) {
        help_program(stderr, commands);
        return EXIT_FAILED;
    }
    const char *first = words[0];
    const struct command *command = command_find(first);
    if (command)
        return run_command(command, count - 1, words + 1);
    if (strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0 || strcmp(first, "help") == 0)
        return run_help(words[1]);
    if (strcmp(first, "--version") == 0 || strcmp(first, "-V") == 0) {
        printf("harc %s\n", harc_version());
        return EXIT_DONE;
    }
    if (strcmp(first, "__complete") == 0)
        return complete(words + 1, (size_t)count - 1);
    return hint_for_missing_command(words) ? EXIT_FAILED : refuse_command(first);
}

int main(int argc, char **argv)
{
    if (!fill_standard_descriptors())
        return EXIT_FAILED;
    /* A file over the size limit is then a failed write, which is reported and cleaned up. */
    signal(SIGXFSZ, SIG_IGN);
    hide_secrets_of_urls(argc, argv);
    print_start();

    const bool is_called_tar = argc > 0 && strcmp(path_base(argv[0]), tar_command.name) == 0;
    const int status =
        is_called_tar ? run_command(&tar_command, argc - 1, argv + 1) : run(argc - 1, argv + 1);
    return print_finish() ? status : EXIT_FAILED;
}
