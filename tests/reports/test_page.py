import subprocess
import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bci_rt.reports.page import Page, literal, shown

MARKUP = '"><script>x</script>'


def test_text_is_never_markup_or_a_formula():
    page, figure = Page(MARKUP), Figure(figsize=(1, 1))
    figure.suptitle(literal(r"$\nonsense$ 脳"))
    for add in (page.heading, page.paragraph, page.warning):
        add(MARKUP)
    page.bullets([MARKUP])
    page.facts({MARKUP: MARKUP})
    page.table(pd.DataFrame({MARKUP: [MARKUP]}))
    page.figure(figure, MARKUP)
    html = page.html()
    assert "<script" not in html
    assert html.count("&lt;script&gt;") == 12
    assert html.count("src=") == html.count('src="data:image/png') == 1


def test_values_read_plainly():
    values = [np.True_, None, np.nan, pd.NA, 0.123456, 123456.7, 2e-7, np.int64(100000)]
    assert list(map(shown, values)) == ["yes", "–", "–", "–", "0.1235", "123457", "2e-07", "100000"]


def test_a_long_table_says_what_it_hides():
    page = Page("")
    page.table(pd.DataFrame({"n": range(10)}), max_rows=4)
    assert "6 more rows" in page.html()


def test_loading_the_page_builder_is_light():
    code = "import sys, bci_rt.reports.page; sys.exit(bool({'pandas', 'mne'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
