"""Answer command compare's requests, as package job does in Go."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def serve(prepare: Callable[[str, list[str]], Callable[[], Any]]) -> None:
    """Serve standard input. `prepare` turns an operation and its files into a call to time."""
    result = None
    for line in sys.stdin:
        request, seconds = json.loads(line), 0.0
        if request["Job"]:
            run = prepare(request["Job"]["Operation"], request["Files"])
        elif request["SaveAs"]:
            np.save(request["SaveAs"], np.asarray(result))
        else:
            start = time.process_time()
            for _ in range(request["Repeats"]):
                result = run()
            seconds = time.process_time() - start
        print(seconds, flush=True)
