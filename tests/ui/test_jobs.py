import os
import sys
import time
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


def test_work_that_is_ended_as_it_starts_leaves_no_thread_waiting(qapp):
    parent, answers = QObject(), []
    jobs = Jobs(parent)
    jobs.run_apart(partial(time.sleep, 600), answers.append, answers.append)
    jobs.end_processes()
    assert "ended before it was finished" in until(lambda: answers)[0]
