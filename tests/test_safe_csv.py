"""A table comes back from its CSV as it was written."""

import pandas as pd

from eegbook.support.safe_csv import read_csv, write_csv


def test_a_column_may_have_any_name(tmp_path):
    table = pd.DataFrame({"self": ["=x", "y"], "n": [1, 2]})
    write_csv(table, tmp_path / "a.csv")
    pd.testing.assert_frame_equal(read_csv(tmp_path / "a.csv"), table)
