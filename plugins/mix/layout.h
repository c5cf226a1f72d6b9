/* Writes or reads the head of a modelled block: its segments and its trees. */
#ifndef MIX_LAYOUT_H
#define MIX_LAYOUT_H

#include "plugins/mix/coder.h"

/* A decoder's layout holds only its size, and is otherwise zeroed. Returns what is wrong with the
 * head, or NULL. */
const char *mix_code_layout(struct mix_coder *coder, struct mix_layout *layout);

#endif
