# Turns a page of doc/ into a man page, so that the two cannot differ.
#
#     awk -v title=harc -v section=1 -v about='what it is' -v version=1.0 -f md2man.awk PAGE.md
#
# It knows headings, paragraphs, lists, fenced blocks, tables, `code`, **bold** and links.

function replace(text, old, new,    out, at) {
    while ((at = index(text, old)) > 0) {
        out = out substr(text, 1, at - 1) new
        text = substr(text, at + length(old))
    }
    return out text
}

function literal(text) {
    text = replace(replace(text, "\\", "\\e"), "-", "\\-")
    text = replace(replace(text, "'", "\\(aq"), "`", "\\(ga")
    return replace(replace(text, "^", "\\(ha"), "~", "\\(ti")
}

# A link keeps its text. `in_code` and `in_bold` last from one line of a paragraph to the next.
function prose(text,    parts, count, i, out, link) {
    while (match(text, /\[[^]]+\]\([^) ]+\)/)) {
        link = substr(text, RSTART + 1, RLENGTH)
        text = substr(text, 1, RSTART - 1) substr(link, 1, index(link, "](") - 1) \
            substr(text, RSTART + RLENGTH)
    }
    count = split(text, parts, "`")
    for (i = 1; i <= count; i++) {
        if (i > 1)
            out = out ((in_code = !in_code) ? "\\fB" : in_bold ? "" : "\\fR")
        out = out (in_code ? literal(parts[i]) : bold(replace(parts[i], "\\", "\\e")))
    }
    return "\\&" out
}

function bold(text,    at) {
    while ((at = index(text, "**")) > 0)
        text = substr(text, 1, at - 1) ((in_bold = !in_bold) ? "\\fB" : "\\fR") substr(text, at + 2)
    return text
}

function take_row(line,    cells, column) {
    if (line ~ /^[-|: ]+$/)
        return
    columns = split(replace(line, "\\|", "\001"), cells, "|") - 2
    rows++
    for (column = 1; column <= columns; column++) {
        gsub(/^ +| +$/, "", cells[column + 1])
        cell[rows, column] = replace(cells[column + 1], "\001", "|")
        if (length(cells[column + 1]) > widest[column])
            widest[column] = length(cells[column + 1])
    }
}

function print_grid(    row, column, layout, line) {
    for (column = 1; column <= columns; column++)
        layout = layout " l"
    print ".PP\n.TS\n" replace(layout, "l", "lb") "\n" layout "."
    for (row = 1; row <= rows; row++) {
        line = prose(cell[row, 1])
        for (column = 2; column <= columns; column++)
            line = line "\t" prose(cell[row, column])
        print line
    }
    print ".TE"
}

# Each row is a tagged paragraph, whose parts are named if there are several.
function print_list(    row, column, lead) {
    if (columns == 2 && cell[1, 1] ~ /^`/)
        print ".PP\n" prose(cell[1, 1])
    for (row = 2; row <= rows; row++) {
        print ".TP\n" prose((columns > 2 ? cell[1, 1] ": " : "") cell[row, 1])
        for (column = 2; column <= columns; column++) {
            lead = columns > 2 ? cell[1, column] ": " : ""
            if (cell[row, column] != "")
                print prose(lead cell[row, column]) "\n.br"
        }
    }
}

function end_table(    column, width) {
    for (column = 1; column <= columns; column++)
        width += widest[column] + 3
    if (width <= 74)
        print_grid()
    else
        print_list()
    rows = 0
    split("", widest)
}

BEGIN {
    print "'\\\" t\n.\\\" -*- coding: UTF-8 -*-"
    print ".TH " toupper(title) " " section " \"\" \"harc " version "\"\n.nh\n.ad l"
    print ".SH NAME\n" title " \\- " about
}

rows && !/^\|/ { end_table() }

/^ *```/ {
    fenced = !fenced
    print fenced ? ".PP\n.RS 2\n.nf" : ".fi\n.RE"
    next
}
fenced { print "\\&" literal($0); next }

/^\|/ { take_row($0); next }
/^$/ { opening = ".PP"; in_code = in_bold = 0; next }

# What stands before the first heading is the description.
/^# / { heading = ".SH DESCRIPTION"; next }
/^## / { print ".SH " prose(toupper(substr($0, 4))); heading = ""; next }
/^###+ / { sub(/^#+ /, ""); print ".SS " prose($0); next }

heading { print heading; heading = "" }

match($0, /^ *([-*]|[0-9]+\.) /) {
    opening = ".IP " ($1 ~ /[0-9]/ ? $1 " 4" : "\\(bu 2")
    $0 = substr($0, RLENGTH + 1)
}
{
    if (opening)
        print opening
    opening = ""
    sub(/^ +/, "")
    print prose($0)
}

END {
    if (rows)
        end_table()
    print ".SH SEE ALSO\n.BR harc (" (section == 1 ? 5 : 1) "),\n.BR tar (" section ")"
}
