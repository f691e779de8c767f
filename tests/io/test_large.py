"""The compiled parsers give the same frame as the reader that looks at each row."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from metapandas import MetaError
from metapandas._io import large
from metapandas._io.read import read_studies

EFFECTS = np.random.default_rng(2).normal(size=400).tolist()
PLAIN = "study,site,n1,effect,blind\n" + "".join(
    f"S{i},{i % 7},{i + 10},{effect!r},{i % 2 == 0}\n" for i, effect in enumerate(EFFECTS)
)
LATE_ROWS = [
    "",
    "NA,3,NR,n/a,True",
    "X,007,5,0.5,True",
    "X,12345678901234567,5,0.5,True",
    'X,3,"1,200",−0.5,True',
    "X,3,1.200,0.5,True",
    "X,3,5,about 0.5,maybe",
    "X,0x1F,5,0.5,True",
    '" Mu\u0308ller, J\n2001 ",3,5,0.5,',
    ",,,,",
    "-,-,-,-,-",
    "X,3,5",
    "X,3,5,0,5,True",
    '"X,3,5,0.5,True',
    '"X,3,5,0.5,True\n"Y,3,5,0.5,True',
    "study,site,n1,effect,blind",
    "Total,3,5,0.5,True",
]


def outcome(content):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return read_studies(io.BytesIO(content.encode())), [str(w.message) for w in caught]
        except MetaError as error:
            return pd.DataFrame(), [str(error)]


@pytest.fixture(params=["pyarrow", "pandas"])
def compare(request, monkeypatch):
    def run(content):
        expected, messages = outcome(content)
        monkeypatch.setattr(large, "HEAD_BYTES", 1024)
        if request.param == "pandas":
            monkeypatch.setattr(large, "find_spec", lambda name: None)
        frame, seen = outcome(content)
        assert seen == messages
        pd.testing.assert_frame_equal(frame, expected, check_exact=True)
        return frame

    return run


@pytest.mark.parametrize("row", LATE_ROWS)
def test_a_quirk_far_down(compare, row):
    compare(f"{PLAIN}{row}\nZ,1,2,0.25,False\n")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "A title\n\n" + PLAIN.replace("\n", "\r"),
        "sep=;\r\n" + PLAIN.replace(",", ";").replace(".", ",").replace("\n", ";\r\n"),
    ],
    ids=["plain", "title and cr", "european"],
)
def test_a_regular_file_is_exact_and_needs_no_look_at_each_row(compare, content, monkeypatch):
    assert compare(content)["effect"].tolist() == EFFECTS
    monkeypatch.setattr("metapandas._io.formats.frame_from_rows", None)
    frame = read_studies(io.StringIO(content))
    frame.loc[0, "effect"] = 1.0
    assert frame["effect"].tolist() == [1.0, *EFFECTS[1:]]
