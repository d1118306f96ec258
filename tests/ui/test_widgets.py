from bci_rt.core.messages import _, set_language
from bci_rt.core.remedies import GiveRate
from bci_rt.ui.widgets import Choice, Notice
from tests.support.windows import choose_named


def test_an_option_that_is_a_function_is_called_and_does_not_stay_selected(qapp):
    heard = []
    options = [("a", "First"), ("b", "Second"), (lambda: heard.append(choice.value), "Another")]
    choice = Choice(options, "a", chosen=heard.append)
    assert heard == []
    choose_named(choice, "Second")
    choose_named(choice, "Another")
    choice.setCurrentIndex(-1)
    choose_named(choice, "Another")
    assert heard == ["b", "b", None]


def test_a_notice_speaks_the_operators_language_and_names_the_apps_buttons(qapp):
    notice = Notice()
    notice.fail(GiveRate())
    assert notice.text() == "Press Channels… to give the sampling rate."
    set_language("es")
    notice.say(_("Rest"))
    assert notice.text() == "Reposo"
    notice.say("Rest")
    assert notice.text() == "Rest"
