"""The names and units of the statistics that are not in their output's unit. The terminal reads them without SciPy."""

PER_YEAR = "per_year"
ANNUAL_UNITS = {"MW": "MWh", "MVAr": "MVArh", "$/h": "$", "$/MVAh": "$/MVA"}  # by the output's own

CAPACITY_FACTOR, CURTAILED_SHARE, CAPTURE_PRICE = "capacity_factor", "curtailed_share", "capture_price"
RATIO_UNITS = {CAPACITY_FACTOR: "1", CURTAILED_SHARE: "1", CAPTURE_PRICE: "$/MWh"}

NEGLIGIBLE = 1e-9  # a mean or a probability that a search of the tails can find, but that is no headline
