import os
import sys
from functools import partial

import pytest
from PyQt6.QtCore import QObject

from bci_rt.ui.jobs import Jobs
from tests.support.windows import until


@pytest.mark.skipif(sys.platform != "linux", reason="Linux's range of niceness")
def test_work_in_a_process_gives_way_to_the_session(qapp):
    parent, answers = QObject(), []
    Jobs(parent).run_apart(partial(os.nice, 0), answers.append, answers.append)
    assert until(lambda: answers) == [min(os.nice(0) + 5, 19)]
