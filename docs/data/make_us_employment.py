"""Write us_employment.csv beside this script. README.md gives its source and licence.

pip download --no-deps vega-datasets==0.9.0
python make_us_employment.py vega_datasets-0.9.0-py3-none-any.whl
"""

import sys
import zipfile
from pathlib import Path

import pandas as pd

# Sums of other columns, which would count the same jobs twice, and a difference.
DERIVED = [
    "nonfarm",
    "private",
    "goods_producing",
    "service_providing",
    "private_service_providing",
    "manufacturing",
    "trade_transportation_utilties",  # so spelt in the source
    "nonfarm_change",
]

with (
    zipfile.ZipFile(sys.argv[1]) as wheel,
    wheel.open("vega_datasets/_data/us-employment.csv") as source,
):
    table = pd.read_csv(source, dtype=str)
table.drop(columns=DERIVED).to_csv(
    Path(__file__).with_name("us_employment.csv"), index=False, lineterminator="\n"
)
