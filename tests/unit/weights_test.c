/* Holds the weights parser to each form that it reads, and each that it refuses. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "weights/weights.h"

enum { SHOWN = 512 };

/* The text is copied without its NUL, so that a sanitizer sees a read past it. */
static void show(char shown[SHOWN], const char *text)
{
    const size_t size = strlen(text);
    char *bare = malloc(size + !size);
    assert_non_null(bare);
    for (size_t i = 0; i < size; i++)
        bare[i] = text[i];
    struct prefix_weights list;
    if (prefix_weights_parse(&list, bare, size, shown, SHOWN)) {
        FILE *out = fmemopen(shown, SHOWN, "w");
        assert_non_null(out);
        for (size_t i = 0; i < list.count; i++)
            fprintf(out, "%s=%" PRIu64 "|", list.names ? list.names[i] : "", list.weights[i]);
        if (list.decimals || list.rounded)
            fprintf(out, "e-%u%s", list.decimals, list.rounded ? " rounded" : "");
        assert_int_equal(fclose(out), 0);
    }
    prefix_weights_free(&list);
    free(bare);
}

static void assert_reads(const char *text, const char *expected)
{
    char shown[SHOWN];
    show(shown, text);
    assert_string_equal(shown, expected);
}

static void assert_refused(const char *text, const char *start)
{
    char shown[SHOWN];
    show(shown, text);
    if (strncmp(shown, start, strlen(start)) != 0)
        fail_msg("\"%s\" gave \"%s\"", text, shown);
}

static void names_and_weights_are_read_as_saved(void **unused)
{
    (void)unused;
    static const char *const forms[] = {
        "a 5\nb 4",
        "a\t5\nb   4\n",
        "a,5\nb,4\n",
        "a, 5\n b ,4,\n",
        "a,\t5\nb,\t4\n",
        "a;5\nb;4\n",
        "a\t\t5\t\nb\t\t4\n",
        "\"a\",\"5\"\n\"b\",\"4\"\n",
        "'a' 5\n'b' 4\n",
        "\n\na 5\n  \nb 4\n\n",
        "name,weight\na,5\n,\nb,4\n",
        "Letters of 2024,\n,\nname,weight\na,5\nb,4\n",
        "Letter counts, draft\nname,weight\na,5\nb,4\n",
        "sep=;\nname;weight\na;5\nb;4\n",
        "Letters of 2024\nname weight\na 5\nb 4\n",
        "# Table 1\na 5\n# c 9\nb 4\n",
        "a,5.0\nb,+4e0\n",
        "a\xc2\xa0,\xc2\xa0 5\nb,4\xc2\xa0\n",
    };
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++)
        assert_reads(forms[i], "a=5|b=4|");
}

static void tables_are_read_by_their_columns(void **unused)
{
    (void)unused;
    static const char *const forms[] = {
        "5 a\n4 b",
        "   5 a\n   4 b\n",
        "5,a\n4,b",
        "5\ta\tvowel\n4\tb",
        "count,name\n5,a\n4,b",
        "Letters\n5 a\n4 b",
        "a 5 vowel\nb 4 not a vowel",
        "a,5\nb,4,rare",
        "a;5;one, two\nb;4;three",
        "letter,share,note\na,5,x\nb,4,y",
        "name,weight,note\na,5,\nb,4,2nd",
        "symbol,percent,count\na,55.6,5\nb,44.4,4",
        "symbol,probability,count\na,0.556,5\nb,0.444,4",
        "name,weight,note\na,5,with\ttab\nb,4,y",
        "id,name,weight\n1,a,5\n2,b,4",
        "country,account,count\na,7,5\nb,8,4",
        "Letters of 2024,,\n,,\nName,Weight (g),Note\na,5,x\nb,4,y",
        "symbol  weight  length  code\na 5 1 0\nb 4 1 1",
    };
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++)
        assert_reads(forms[i], "a=5|b=4|");
    assert_reads("count,byte\n5,65\n4,66", "65=5|66=4|");
    assert_reads("5 New York\n4 'San Jose'\n3 Rome", "New York=5|San Jose=4|Rome=3|");
    assert_reads("Counts of things\n5 4 3", "=5|=4|=3|");
    assert_reads("Counts table\n65 1\n66 2", "65=1|66=2|");
}

static void the_output_of_uniq_is_read_to_the_letter(void **unused)
{
    (void)unused;
    assert_reads("      5 a\n12345678 b, c\n\n", "a=5|b, c=12345678|");
    assert_reads("      1 \n      2  \n      3 \"\n      4 # x", "\n=1| =2|\"=3|# x=4|");
    assert_reads("      5 65\n     14 66", "65=5|66=14|");
    assert_reads("     65       5\n     66      14", "65=5|66=14|");
    assert_reads("      5\n     14", "=5|=14|");
}

static void bare_weights_are_read_as_saved(void **unused)
{
    (void)unused;
    static const char *const forms[] = {"5\n4\n3",   "5 4 3",         "5,4,3\n",
                                        "5; 4; 3;",  "5\t4\t3\n\n",   "weight\n5\n4\n3\n",
                                        "5,\n4,\n3", "Counts\n5 4 3", "Counts for 2024\n5\n4\n3"};
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++)
        assert_reads(forms[i], "=5|=4|=3|");
    assert_reads("7", "=7|");
    assert_reads("5 4", "=5|=4|");
    assert_reads("0 0 1", "=0|=0|=1|");
}

static void any_text_can_be_a_name(void **unused)
{
    (void)unused;
    assert_reads("\"a b\" 1\n\"x,\"\"y\" 2\n' ' 3\n'tis 4", "a b=1|x,\"y=2| =3|'tis=4|");
    assert_reads(", 1\n; 2\n\" 3\n' 4\n# 5\n#a 6", ",=1|;=2|\"=3|'=4|#=5|#a=6|");
    assert_reads(";,1\n\",\",2\na;b,3\nNew York,4", ";=1|,=2|a;b=3|New York=4|");
    assert_reads("\"\n\",1\nb,2", "\n=1|b=2|");
    assert_refused("\"\n\",1\nb,x", "line 3: ");
    assert_reads("65 1\n66 2", "65=1|66=2|");
    assert_reads("byte,count\n65,1\n66,2", "65=1|66=2|");
    assert_reads("Route 66,1\nb,2", "Route 66=1|b=2|");
    assert_reads("a 1\nb 2\ntotal 4", "a=1|b=2|total=4|");
}

static void decimals_are_exact_while_they_fit(void **unused)
{
    (void)unused;
    assert_reads("0.25 .5 2", "=25|=50|=200|e-2");
    assert_reads("a;0,25\nb;1,250", "a=25|b=125|e-2");
    assert_reads("a,\"0,5\"\nb,1", "a=5|b=10|e-1");
    assert_reads("1e3 2.5E-1 12.5%", "=1000000|=250|=125|e-3");
    assert_reads("1e-300 2e-300 0", "=1|=2|=0|e-300");
    assert_reads("18446744073709551615", "=18446744073709551615|");
    assert_reads("0.66666666666666666666666 1 0",
                 "=66666666666666667|=100000000000000000|=0|e-17 rounded");
}

static void faults_name_their_line(void **unused)
{
    (void)unused;
    static const char *const cases[][2] = {
        {"", "there are no weights"},
        {"name,weight\n", "line 1: there are no weights"},
        {"a 5\nb -4", "line 2: the weight '-4' is negative"},
        {"-1\n2\n3", "line 1: the weight '-1' is negative"},
        {"a 5x\nb 4", "line 1: the weight '5x' is not a number"},
        {"a NaN\nb 4", "line 1: the weight 'NaN' is not a number"},
        {"1 2 x 4", "line 1: the weight 'x' is not a number"},
        {"1,,2,3", "line 1: the weight '' is not a number"},
        {"name,weight\na,x\nb,4", "line 2: the weight 'x' is not a number"},
        {"1e999", "line 1: the weight '1e999' is out of range"},
        {"a 5\n\nb 4\na 3", "line 4: the name 'a' is repeated from line 1"},
        {"a 5\n4", "line 2: has one field, but line 1 has a name and a weight"},
        {"5\na 4", "line 2: has two fields, but line 1 has a weight alone"},
        {"2024\na 5\nb 4", "line 2: has two fields"},
        {"1 2 3\na 5\nb 4", "line 1: has 3 weights, so it must be the only row"},
        {"1 2 3\n4 5 6", "line 1: has 3 weights"},
        {"a 5\nNew York 4", "line 2: has 3 fields"},
        {"New York 4\na 5", "line 1: 'New York 4' could be a title or data"},
        {"a 5 6\nb 4", "line 1: 'a 5 6' could be a title or data"},
        {"apple,\nb,4", "line 1: 'apple,' could be a title or data"},
        {"apple,?\nb,4", "line 1: 'apple,?' could be a title or data"},
        {"a,b,c\n5,4,3", "line 1: could be a title, or the names of the weights below"},
        {"a\nb,4", "line 1: 'a' could be a title or data"},
        {"a five\nb 4", "line 1: 'a five' could be a title or data"},
        {"apple\t#DIV/0!\nb\t4", "line 1: 'apple\t#DIV/0!' could be a title or data"},
        {"apple;about 5\nb;4", "line 1: 'apple;about 5' could be a title or data"},
        {"name,weight\nx;y,5\nb,4", "line 2: 'x;y,5' could be a title or data"},
        {"a 5\n4 b", "line 2: 'b' is not a number; the weight follows the name"},
        {"5 a\nb 4", "line 1: '5 a' could be a title or data"},
        {"1 5\n2 x", "line 2: 'x' is not a number"},
        {"0,5 a\n0,25 b", "line 1: '5 a' is not a number"},
        {"a,5,0.6\nb,4,0.4", "line 1: 'a,5,0.6' is neither a weight, nor a name and then a weight; "
                             "in a table, head one column 'weight'"},
        {"a 1 000 x\nb 4 y", "line 1: 'a 1 000 x' is neither"},
        {"name,count 1,count 2\na,5,6\nb,4,3", "line 1: 'name,count 1,count 2' is neither"},
        {"apple,,x\nb,4,y\nc,3,z", "line 2: 'b,4,y' is neither"},
        {"Table 1 letters\na 5\nb 4", "line 1: 'Table 1 letters' could be a title or data"},
        {"name,weight,note\na,5,x\nb,,y", "line 3: the weight '' is not a number"},
        {"name,weight,note\napple,#N/A,x\nb,4,y", "line 2: the weight '#N/A' is not a number"},
        {"name,share,note\napple,five,x\nb,4,y\nc,3,z", "line 3: 'b,4,y' is neither"},
        {"name,weight,note\na,5,x\nb", "line 3: has no weight in column 2"},
        {"weight,name\n5,a\n4", "line 3: has no name in column 2"},
        {"name,weight,note\na,5,x\nb,0,5,y", "line 3: has 4 fields, but the header has 3"},
        {"      5 a\n      4 b\n      1 a", "line 3: the name 'a' is repeated from line 1"},
        {"a 5\nb,4", "line 2: is split at ',', but line 1 at ' '"},
        {"a,5\n ,4", "line 2: the first field is empty"},
        {"a 5\n\"b 4", "line 2: a quote is not closed"},
        {"1,5\n2,25", "line 1: the comma in '1,5' could follow a name or lie within a number"},
        {"a 0,5\nb 0,25", "line 1: the comma in 'a 0,5'"},
        {"1,000,000", "line 1: '000' could be a weight, or the end of the one before"},
        {"a;12\nb;1,250", "line 2: the ',' in '1,250' could set off decimals or thousands"},
        {"a;12\nb;1.250", "line 2: the '.' in '1.250' could set off"},
        {"a;0.5\nb;0,5", "line 2: '0,5' has the decimal mark ',', but line 1 has '.'"},
        {"name weight\n65 3", "line 2: could be two weights, or a name and a weight"},
        {"a,1\nb,2\nTotal,3", "line 3: 'Total' could be a symbol or the sum"},
        {"18446744073709551615\n1", "line 2: the total overflows 64 bits"},
        {"18446744073709551616", "line 1: the total overflows 64 bits"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_refused(cases[i][0], cases[i][1]);
}

static bool parse_bytes(uint64_t weights[256], const char *text, char why[SHOWN])
{
    return prefix_weights_parse_bytes(weights, text, strlen(text), why, SHOWN);
}

static void bytes_are_named_by_character_value_or_position(void **unused)
{
    (void)unused;
    uint64_t weights[256];
    char why[SHOWN];
    assert_true(parse_bytes(weights, "a 5\n0x0A 4\n\" \" 3\n7 2\n0xff 1", why));
    const uint64_t named[256] = {['a'] = 5, ['\n'] = 4, [' '] = 3, ['7'] = 2, [255] = 1};
    assert_memory_equal(weights, named, sizeof named);
    assert_true(parse_bytes(weights, "5 4 3", why));
    const uint64_t bare[256] = {5, 4, 3};
    assert_memory_equal(weights, bare, sizeof bare);

    assert_false(parse_bytes(weights, "A 1\n0x41 2", why));
    assert_string_equal(why, "line 2: the byte 0x41 is repeated from line 1");
    assert_false(parse_bytes(weights, "a 1\n0x100 2", why));
    assert_non_null(strstr(why, "line 2: '0x100' is not one byte"));
    char many[2 * 257 + 1] = "";
    for (size_t i = 0; i < sizeof many - 1; i++)
        many[i] = "1\n"[i % 2];
    assert_false(parse_bytes(weights, many, why));
    assert_string_equal(why, "line 257: there are more weights than the 256 bytes");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_and_weights_are_read_as_saved),
        cmocka_unit_test(tables_are_read_by_their_columns),
        cmocka_unit_test(the_output_of_uniq_is_read_to_the_letter),
        cmocka_unit_test(bare_weights_are_read_as_saved),
        cmocka_unit_test(any_text_can_be_a_name),
        cmocka_unit_test(decimals_are_exact_while_they_fit),
        cmocka_unit_test(faults_name_their_line),
        cmocka_unit_test(bytes_are_named_by_character_value_or_position),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
