"""What each release told its users to write still works.

A folder is named after a release's commit, and holds what that release added or changed. It is a
record, so never edit it.

- PAGE.py.txt has the Python examples of one page of the manual, and example_NAME.py.txt an example.
- commands.txt has the manual's command lines, without the program's name.
- names.txt has the names that were documented or in an `__all__`, each under its module. `A < B`
  says that A is B or a subclass of it, and a default of `...` is one that is no plain value.
"""

from pathlib import Path

RECORD = Path(__file__).parent


def run(program):
    """Run a recorded program as a script, and return the names that it defined."""
    names = {"__name__": "__main__"}
    exec(compile(program.read_text(encoding="utf-8"), str(program), "exec"), names)
    return names


def lines_of(name):
    """The release and the text of each line in every release's file of that name."""
    return [
        (file.parent.name, line)
        for file in sorted(RECORD.glob(f"*/{name}"))
        for line in file.read_text(encoding="utf-8").splitlines()
    ]
