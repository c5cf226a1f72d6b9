/* Lays out the help texts from the commands' descriptions. */
#include "cli/args/help.h"

#include <string.h>

enum { COLUMNS = 80, LABEL_SIZE = 64 };

/* The heading stands beside the first command, since lines of its own would overfill a screen. */
static void print_task(FILE *out, const struct command *const *commands, enum command_group task,
                       const char *heading)
{
    for (const struct command *const *at = commands; *at; at++) {
        const struct command *command = *at;
        if (command->task != task)
            continue;
        char label[LABEL_SIZE];
        snprintf(label, sizeof label, "%s%s%s", command->name, command->alias ? ", " : "",
                 command->alias ? command->alias : "");
        fprintf(out, "%-9s %-11s %s\n", heading, label, command->summary);
        heading = "";
    }
}

void help_program(FILE *out, const struct command *const *commands)
{
    static const char *const headings[TASKS] = {
        [TASK_PACK] = "Basics:",     [TASK_INSPECT] = "Inspect:", [TASK_BACK_UP] = "Back up:",
        [TASK_REWRITE] = "Rewrite:", [TASK_CODECS] = "Codecs:",
    };
    fputs("Usage: harc COMMAND [OPTION]... [OPERAND]...\n"
          "A fast archiver that checks every byte and survives damage.\n",
          out);
    for (enum command_group task = 0; task < TASKS; task++)
        print_task(out, commands, task, headings[task]);
    fputs("Examples: harc create photos.harc photos\n"
          "          harc extract -C restored photos.harc\n"
          "See 'harc COMMAND --help', 'harc --version' and 'man harc'.\n"
          "Exit status: 0 done, 1 some entries skipped, changed or damaged, 2 failed.\n",
          out);
}

static int format_label(char label[LABEL_SIZE], const struct flag *flag)
{
    const char letter[] = {'-', flag->letter, ',', ' ', '\0'};
    return snprintf(label, LABEL_SIZE, "%s--%s%s%s", flag->letter ? letter : "    ", flag->name,
                    flag->value ? " " : "", flag->value ? flag->value : "");
}

static void print_explained_flags(const struct flag *flags)
{
    char label[LABEL_SIZE];
    int width = 0;
    for (const struct flag *flag = flags; flag->name; flag++) {
        const int length = format_label(label, flag);
        if (flag->help && length > width)
            width = length;
    }
    for (const struct flag *flag = flags; flag->name; flag++) {
        format_label(label, flag);
        if (flag->help)
            printf("  %-*s  %s\n", width, label, flag->help);
    }
}

static void print_other_flags(const struct flag *flags)
{
    int column = 0;
    for (const struct flag *flag = flags; flag->name; flag++) {
        if (flag->help)
            continue;
        const int length = (int)(strlen("--") + strlen(flag->name));
        if (column == 0) {
            column = printf("See 'man harc' for:");
        } else if (column + 2 + length >= COLUMNS) {
            putchar('\n');
            column = 0;
        }
        column += printf("  --%s", flag->name);
    }
    if (column)
        putchar('\n');
}

void help_command(const struct command *command)
{
    printf("Usage: harc %s [OPTION]...%s%s\n%s.\n", command->name, *command->operands ? " " : "",
           command->operands, command->summary);
    print_explained_flags(command->flags);
    if (command->manual)
        printf("See 'man %s' for the other options.\n", command->manual);
    else
        print_other_flags(command->flags);
    printf("Examples:\n%s", command->examples);
}
