"""Why a column is no item, as users read it."""

# What the user has said.
EXCLUDED = "--exclude"
NOT_IN_ITEMS = "not in --items"
NOT_USED = "not used in --item-info"
NOT_IN_SHEET = "no row in --item-info"
NOT_IN_KEY = "not in the key"
NO_SCALE = "in no scale"
BY_THE_USER = (EXCLUDED, NOT_IN_ITEMS, NOT_USED, NOT_IN_SHEET, NO_SCALE)

# What the names and the cells show.
ANSWERS = "unscored answers"
BACKGROUND = "named like a background variable"
BREAKS_PATTERN = "named unlike the items"
CONSTANT = "the same for everyone"
EMPTY = "empty"
ID = "ID"
MANY_VALUES = "many different values"
NO_NAME = "no name"
OTHER_SCALE = "not on an item's scale"
SCORED_ELSEWHERE = "answers whose scores are items"
SCORES_OF_KEYED = "scores of the key's items"
TEXT = "text"
TOTAL = "total score"
UNLIKE_SCALE = "scored unlike the items"
WIDE_SCALE = "more scores than an item usually has"
WORDS = "words"
UNSCORED = (ANSWERS, WORDS)

# What the correlations show.
UNRELATED = "no part of the test"

# A column that is left out for one of these could be an item, so even a quiet run must name it.
DOUBTFUL = (
    *(BREAKS_PATTERN, ANSWERS, WORDS, BACKGROUND, WIDE_SCALE, UNLIKE_SCALE),
    *(EMPTY, NO_SCALE, NOT_IN_SHEET),
)
