import pytest

from tests.support.windows import click, until
from tests.ui.operator.test_sessions import choose_stream, running
from tools.rigs.streams import Amplifier, noise, outlet

LABELS = ("F3", "Fz", "F4", "Cz", "FCz")


@pytest.mark.usefixtures("unreported")
def test_the_operator_accepts_a_stream_that_is_back_under_a_new_id(open_app, stream_name, request):
    first = Amplifier(outlet(stream_name, LABELS), signal=noise(9000, 5) + noise(9000, 1, seed=4))
    request.addfinalizer(first.close)
    flow = open_app(settings={"theta": {"gate.enabled": False}}).workspace.flow
    choose_stream(flow.setup, stream_name)
    until(lambda: flow.setup.source.contents)
    click(flow.setup.check_button)
    until(flow.check.start_button.isEnabled)
    click(flow.check.start_button)
    run, link = running(flow)
    until(lambda: link.latest and link.latest.time_s > 0.5)
    assert not run.accept_button.isVisible()
    first.close()
    request.addfinalizer(Amplifier(outlet(stream_name, LABELS, id="second")).close)
    until(run.accept_button.isVisible)
    click(run.accept_button)
    until(lambda: link.latest.signal == "ok" and not run.accept_button.isVisible())
    flow.stop()
