from bci_rt.engine.emg import EmgLevel
from bci_rt.protocol.emg import Emg
from bci_rt.sources.lsl.discovery import FoundStream
from bci_rt.ui.operator.running.emg_card import EmgCard
from bci_rt.ui.operator.setup.equipment_panel import EquipmentPanel
from bci_rt.ui.operator.setup.source import SIMULATOR, stream_sources
from tests.support.windows import choose

EEG = FoundStream("amp", "EEG", 8, 250, "lab", "a", "float32", "1")
EMG = FoundStream("emg", "EMG", 2, 1000, "lab", "b", "int16", "2")
TASK = FoundStream("task", "Markers", 1, 0, "lab", "c", "string", "3")


def test_the_other_streams_are_offered_and_a_choice_outlasts_its_stream(qt):
    panel = EquipmentPanel()
    panel.follow(stream_sources([EEG])[0])
    assert panel.isHidden()
    panel.offer([EEG, EMG, TASK])
    assert list(panel.boxes) == ["emg", "task"] and panel.commands.values == [None, "task"]
    panel.boxes["emg"].setChecked(True)
    choose(panel.commands, "task")
    panel.offer([EEG])
    assert panel.chosen == (("emg",), "task", None)
    panel.follow(SIMULATOR)
    assert panel.chosen == ((), None, None)


def test_a_muscles_bar_is_half_full_at_its_limit(qt):
    card = EmgCard(Emg(channels=("FDS", "EDC")))
    card.follow([EmgLevel("FDS", 3.0, "quiet"), EmgLevel("EDC", None, "unread")])
    assert [bar.value() for bar in card.bars] == [50, 0]
    assert [state.text() for state in card.states] == ["3.0 × rest", "Unread"]
