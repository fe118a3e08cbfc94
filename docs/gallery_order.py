FIRST = ["first_fit", "least_squares_bias", "cannot_tell", "false_alarm", "pairs_trade", "interest_rates"]


def position(filename):
    name = filename.removesuffix(".py")
    return (FIRST.index(name) if name in FIRST else len(FIRST), name)
