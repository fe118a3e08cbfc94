FIRST = [
    "first_fit",
    "least_squares_bias",
    "is_the_trend_real",
    "cannot_tell",
    "screen_an_economy",
    "did_it_change",
    "who_pulls_on_whom",
    "fill_the_gaps",
    "pairs_trade",
    "interest_rates",
]


def position(filename):
    name = filename.removesuffix(".py")
    return (FIRST.index(name) if name in FIRST else len(FIRST), name)
