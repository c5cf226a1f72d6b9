/* The terminal on standard error: its width, its colours, and one line that is drawn over. */
#ifndef CLI_OUTPUT_TERMINAL_H
#define CLI_OUTPUT_TERMINAL_H

#include <stdbool.h>
#include <stddef.h>

/* Whether standard error is a terminal that can erase a line. */
bool terminal_can_draw(void);
bool terminal_wants_colour(void);
bool terminal_reads_utf8(void);
size_t terminal_columns(void);

/* Replaces the line, unless the program runs in the background. */
void status_line_show(const char *text);
void status_line_clear(void);

/* Between these the line is cleared and no thread draws it, so that other text can be written. */
void status_line_pause(void);
void status_line_resume(void);

#endif
