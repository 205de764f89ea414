import numpy as np
import pytest

from l2proc.ancillary.cloud_fraction import cloud_fractions, read_cloud_fractions
from l2proc.errors import UsageError

TIMES = np.array(["2010-02-18T20:34:21.55", "2010-02-18T20:34:22", "2010-02-18T20:34:22.5"], "M8[us]")
FIRST, SECOND = "2010-02-18T20:34:21.5", "2010-02-18T20:34:22"


@pytest.mark.parametrize(
    "text",
    [
        f"time,cloud_fraction\n{FIRST},0.8\n{SECOND},0\n",
        f"\ufefftime;cloud_fraction\r\n{SECOND}Z;0\r\n\r\n2010-02-18T21:34:21.5+01:00;0,8\r\n",
        f"Time,Cloud_Fraction \n{FIRST},0.8\n{SECOND},0\n{SECOND},0.0\n,\n,\n",
        f'sep=,\nFrom MERIS, by day\n"Cloud fraction", "TIME",note,\n"0,8", {FIRST},,\n0,{SECOND}\n# the end\n',
        f"# time\tcloud_fraction\n{FIRST}\t80 %\n{SECOND}\t0%\n2010-02-18T20:34:22.5\t#N/A\n",
    ],
)
def test_a_table_as_editors_and_spreadsheets_save_it(tmp_path, text):
    (tmp_path / "cover.csv").write_text(text, encoding="utf-8")
    assert cloud_fractions(tmp_path / "cover.csv")(TIMES) == pytest.approx([0.8, 0, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "no rows"),
        (f"{FIRST},0,8", "line 2: more cells"),
        (f"{FIRST},0.8\n\n{SECOND},80", "line 4: .*outside 0 to 1"),
        (f"{FIRST},most", "line 2: .*'most' is not a number"),
        ("18/02/2010 20:34,0.8", "line 2: the time '18/02/2010"),
        (f"{FIRST},0.8\n{FIRST},0.7", "line 3: .*twice"),
        ("x" * 200_000, "not a CSV file"),
    ],
    ids=range(7),
)
def test_a_malformed_table_is_refused_with_its_line(tmp_path, rows, cause):
    (tmp_path / "cover.csv").write_text(f"time,cloud_fraction\n{rows}\n")
    with pytest.raises(UsageError, match=f"cover.csv: .*{cause}"):
        read_cloud_fractions(tmp_path / "cover.csv")


def test_a_table_needs_its_header(tmp_path):
    (tmp_path / "cover.csv").write_text(f"{FIRST},0.8\n")
    with pytest.raises(UsageError, match="expected a header"):
        read_cloud_fractions(tmp_path / "cover.csv")
