"""Runs the scorer that the first argument names once for each line of standard input, so that SciPy is loaded once.

A line is a JSON list: a folder, then the arguments. The answer is a line of JSON, which is null if nothing is printed.
"""

import contextlib
import io
import json
import os
import runpy
import sys

scorer = sys.argv[1]
for line in sys.stdin:
    folder, *arguments = json.loads(line)
    os.chdir(folder)
    sys.argv = [scorer, *arguments]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        runpy.run_path(scorer, run_name="__main__")
    print(printed.getvalue().strip() or "null", flush=True)
