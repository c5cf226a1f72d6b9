/* Decides from a name alone whether a walk takes it. */
#include "disk/walk/choice.h"

static harc_choice ask_caller(const struct name_judge *judge, const struct operand *operand,
                              const char *name)
{
    const harc_walk_options *options = judge->options;
    struct buffer spelling = {0};
    harc_choice choice = HARC_CHOOSE_NOTHING;
    if (operand_spell(operand, name, &spelling))
        choice = options->choose(options->choose_context, operand->number, buffer_text(&spelling));
    else
        job_no_memory(judge->job);
    buffer_free(&spelling);
    return choice;
}

harc_choice name_judge_ask(const struct name_judge *judge, const struct operand *operand,
                           const char *name)
{
    if (globs_match(&judge->excludes, name))
        return HARC_CHOOSE_NOTHING;
    return judge->options->choose ? ask_caller(judge, operand, name) : HARC_CHOOSE_ALL;
}
