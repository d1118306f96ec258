"""The settings of a study's analyses: this project's defaults, or those of the published studies.

docs/published-studies.md lists each difference, and why the default is as it is.
"""

from dataclasses import dataclass, field, replace

from bci_rt.analysis.coherence import CoherenceSettings
from bci_rt.analysis.eeg.review import Removal
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.erd import CALIBRATION_DROP_SHARE, DROP_SHARE, ErdSettings
from bci_rt.analysis.features.analysis import FeatureSettings
from bci_rt.analysis.pdc.settings import PdcSettings
from bci_rt.studies.progress import StudySession
from bci_rt.studies.study import Study


@dataclass(frozen=True)
class StudySettings:
    #: The cleaning that the user asked for.
    asked: Preparation = field(default_factory=Preparation)
    as_published: bool = False
    #: Whether the user gave an amplitude limit, which then holds even ``as_published``.
    limit_given: bool = False

    @property
    def preparation(self) -> Preparation:
        """Of the studies, only the resting one removed artifacts, and none had such a limit."""
        if not self.as_published:
            return self.asked
        limit_uv = self.asked.limit_uv if self.limit_given else 0.0
        removal = self.asked.removal or Removal()
        return replace(self.asked, removal=removal, keep_artifacts=True, limit_uv=limit_uv)

    @property
    def erd(self) -> ErdSettings:
        usual = ErdSettings(preparation=self.preparation)
        return replace(usual, average="mean-of-ratios") if self.as_published else usual

    @property
    def coherence(self) -> CoherenceSettings:
        usual = CoherenceSettings(pairs="hemisphere", preparation=self.preparation)
        return replace(usual, reject=0) if self.as_published else usual

    @property
    def features(self) -> FeatureSettings:
        usual = FeatureSettings(preparation=replace(self.preparation, removal=self.asked.removal))
        return replace(usual, binarise="mean") if self.as_published else usual

    @property
    def pdc(self) -> PdcSettings:
        usual = PdcSettings(preparation=self.preparation)
        published = replace(usual, fit="pairwise", reversal=False, frequencies=5, reject=0)
        return published if self.as_published else usual


def published_drop(study: Study, code: str, session: StudySession) -> float | None:
    """The orthosis study dropped 24 of 80 ERD trials before therapy, and 6 of 60 ever after."""
    if not study.plan.as_published:
        return None
    steps = study.steps(study.participant(code).sequence)
    first = next((step.name for step in steps if step.protocol and step.protocol.trials), None)
    calibration = session.step == first and not session.meta.protocol.control
    return CALIBRATION_DROP_SHARE if calibration else DROP_SHARE
