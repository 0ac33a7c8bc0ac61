"""The name under which a label that few people hold stands in a file that is passed around."""

import hashlib
import re
from functools import cache

from difscreen.data.labels import label_key

CODE_NAME = re.compile(r"rare-[0-9a-f]{8}")


@cache
def code_name(label: str) -> str:
    """Return a name that is the same in every run, and from which the label cannot be read.

    Whoever has the data can find the label again. A blank, and a code name, stay as they are.
    """
    key = label_key(label)
    if not key or CODE_NAME.fullmatch(key):
        return key
    return "rare-" + hashlib.sha256(key.encode("utf-8", "backslashreplace")).hexdigest()[:8]
