"""The program that reads one SPSS or Stata file for `labelled_process`. It imports nothing of ours.

It takes the file on its standard input, and pickles its answer to its standard output.
"""

from __future__ import annotations

import io
import pickle
import sys
from typing import Any

# Exit statuses. Any other but 0 means that the file could not be read.
TOO_LARGE = 3
BAD_ENCODING = 4


def main(kind: str, encoding: str, most_rows: str, most_columns: str, most_cells: str) -> int:
    """Read a file whose `kind` is "sav" or "dta". An `encoding` of "" means the file's own."""
    import pyreadstat

    read = pyreadstat.read_sav if kind == "sav" else pyreadstat.read_dta
    content = sys.stdin.buffer.read()
    options: dict[str, Any] = {"encoding": encoding or None, "user_missing": True}
    try:
        _, description = read(io.BytesIO(content), metadataonly=True, **options)
        columns = description.number_columns or 1
        row_limit = min(int(most_rows), int(most_cells) // columns)
        if columns > int(most_columns) or (description.number_rows or 0) > row_limit:
            return TOO_LARGE
        # A file need not state its number of rows. One more than the limit shows that there are too many.
        frame, description = read(io.BytesIO(content), row_limit=row_limit + 1, **options)
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if isinstance(error, UnicodeError) or "encoding" in str(error):
            return BAD_ENCODING
        raise
    if len(frame) > row_limit:
        return TOO_LARGE
    pickle.dump((frame, vars(description)), sys.stdout.buffer)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
