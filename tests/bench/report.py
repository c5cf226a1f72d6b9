"""Markdown that goes both to the terminal and, without the goals, to a file."""
import re
from pathlib import Path
from typing import Sequence

VERDICT = re.compile(r" \((goal|\*\*misses\*\*) [0-9.e+-]+\)")


class Report:
    def __init__(self, path: Path) -> None:
        self.path = path
        path.write_text("")

    def text(self, paragraph: str) -> None:
        print(paragraph, end="\n\n", flush=True)
        with self.path.open("a") as file:
            file.write(VERDICT.sub("", paragraph) + "\n\n")

    def table(self, title: str, heads: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        cells = [[cell.replace("|", "\\|") for cell in row] for row in (heads, *rows)]
        lines = ["| " + " | ".join(row) + " |" for row in cells]
        lines.insert(1, "|---" * len(heads) + "|")
        self.text(f"### {title}")
        self.text("\n".join(lines))


def against(value: float, goal: float, at_least: bool = False, digits: int = 2) -> str:
    """A ratio, with its goal if it has one."""
    met = value >= goal if at_least else value <= goal
    verdict = f" ({'goal' if met else '**misses**'} {goal:g})" if goal else ""
    return f"{value:.{digits}f}{verdict}"
