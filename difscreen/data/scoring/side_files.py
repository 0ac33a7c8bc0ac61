"""The small files about the items, as they were read."""

from collections.abc import Callable
from typing import NamedTuple

from difscreen.data.detection.given.item_info import InfoFile
from difscreen.data.scoring.key_file import Key
from difscreen.data.table import SideFile


class SideFiles(NamedTuple):
    """The small files about the items, where the run has them."""

    key: Key | None = None
    item_info: InfoFile | None = None
    item_weights: SideFile | None = None
    # Whether --decisions drops the item of this name and wording. The wording may be blank.
    is_dropped: Callable[[str, str], object] | None = None
