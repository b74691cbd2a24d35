"""Runs the examples of a Markdown page.

The page's ```sql blocks go in order through one quiet psql session. An ```output block right after
one must be what it prints; blank lines, trailing spaces, "(3 rows)" and the digits of uuids do not
count. An error fails the page unless the output block shows it. ```sql no-test is skipped.
"""
import re
import subprocess
from dataclasses import dataclass

BLOCK = re.compile(
    r"^```sql\n(?P<sql>.*?)^```\n(?:\n*```output\n(?P<output>.*?)^```$)?", re.M | re.S)
UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
ERROR = re.compile(r"^(psql:.*)?(ERROR|FATAL):|^invalid command|: error: ", re.M)
END = "-- end of example --"


@dataclass
class Example:
    line: int
    sql: str
    output: str | None


def examples_of(text):
    return [Example(text.count("\n", 0, found.start()) + 1, found["sql"], found["output"])
            for found in BLOCK.finditer(text)]


def significant(output):
    lines = (UUID.sub("<uuid>", line).rstrip() for line in output.splitlines())
    return [line for line in lines if line and not re.fullmatch(r"\(\d+ rows?\)", line)]


def faults_of(examples, environment, directory=None):
    """Runs the examples where the PG* variables point, and describes each that went wrong."""
    script = "".join(f"{example.sql}\\echo '{END}'\n" for example in examples)
    done = subprocess.run(["psql", "-Xq", "-v", "SHOW_CONTEXT=never"], input=script, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, cwd=directory,
                          env=dict(environment, LC_ALL="C.UTF-8", PGCLIENTENCODING="UTF8"))
    *outputs, rest = done.stdout.split(END + "\n")
    faults = []
    for example, printed in zip(examples, outputs):
        if (ERROR.search(printed) if example.output is None
                else significant(printed) != significant(example.output)):
            faults.append(f"line {example.line}:\n{example.sql}printed:\n{printed}")
    if len(outputs) != len(examples) or rest:
        faults.append(f"psql stopped early, or the last statement is unfinished:\n{rest}")
    return faults
