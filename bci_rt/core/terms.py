"""The codes that files and JSON hold, as words in a sentence, a table or a figure."""

from collections.abc import Iterable, Sequence

from bci_rt.core.messages import _, joined, later

_TERMS = frozenset(
    (
        later("yes"), later("no"), later("none"), later("left"), later("right"),
        # Classes and phases.
        later("rest"), later("imagery"), later("count"), later("catch"), later("cue"),
        later("instructions"), later("baseline"), later("feedback"), later("break"),
        later("transfer"), later("feet"), later("other_hand"),
        later("closing"), later("wait"), later("move"), later("interval"), later("free"),
        later("task"), later("recall"), later("noise"), later("picture"), later("paused"),
        later("forward"), later("backward"),
        # A device's states, and why a signal is not trusted.
        later("disarmed"), later("armed"), later("moving"), later("warming"),
        later("blink"), later("artifact"), later("flat"), later("invalid"), later("gap"),
        later("rate"), later("unknown"),
        # How a session ended.
        later("completed"), later("stopped"), later("source-ended"), later("operator-lost"),
        later("bad-input"), later("fault"), later("repaired"),
        # A study's arms, steps and log.
        later("real"), later("placebo"), later("yoked"), later("sham"), later("unsure"),
        later("participant"), later("operator"), later("pending"), later("interrupted"),
        later("done"), later("skipped"), later("created"), later("enrolled"), later("corrected"),
        later("started"), later("accepted"), later("reopened"), later("model"), later("guess"),
        later("withdrawn"), later("unblinded"), later("finished"), later("points"),
        later("session"), later("study"), later("plan"), later("allocator"), later("added"),
        later("renamed"), later("merged"), later("prescribed"), later("assigned"), later("scored"),
        later("noted"), later("exported"), later("imported"), later("settled"), later("erased"),
        later("female"), later("male"), later("other"), later("both"), later("stray"),
        later("conflict"), later("damage"), later("affected leg"), later("attends"),
        later("visit"), later("sequence"), later("affected hand"), later("arm"),
        later("stroke date"), later("days since stroke"), later("patient"),
        later("forecast"), later("low"), later("high"), later("wander"),
        later("family"), later("animals"), later("landscape"), later("adding"),
        later("hold"), later("release"),
        later("amplitude_uv"), later("latency_ms"), later("window_amplitude_uv"),
        later("attention_rest"), later("attention_imagery"), later("attention_count"),
        # Resting-state measures.
        later("median_frequency"), later("transition_frequency"), later("spectral_edge_95"),
        later("spectral_mean"), later("spectral_variance"), later("spectral_skewness"),
        later("spectral_kurtosis"), later("shannon_entropy"), later("tsallis_entropy"),
        later("renyi_entropy"), later("escort_tsallis_entropy"), later("lempel_ziv"),
        later("auto_mutual_information"), later("higuchi_dimension"), later("katz_dimension"),
        later("approximate_entropy"), later("sample_entropy"), later("fuzzy_entropy"),
        later("central_tendency"), later("hjorth_activity"), later("hjorth_mobility"),
        later("hjorth_complexity"), later("variance"), later("skewness"), later("kurtosis"),
        later("variance_d1"), later("skewness_d1"), later("kurtosis_d1"),
        later("variance_d2"), later("skewness_d2"), later("kurtosis_d2"),
        # Analyses: their columns, and what those hold.
        later("recording"), later("condition"), later("band"), later("channel"), later("epochs"),
        later("hemisphere"), later("slope"), later("sessions"), later("source"),
        later("target"), later("value"), later("level"), later("measure"), later("change"),
        later("significant"), later("significant_mean"),
        later("significant_share"), later("rank-biserial"), later("all"),
        later("component"), later("variance_percent"), later("suggested"),
        later("evidence"), later("removed"), later("density"), later("clustering"),
        later("efficiency"), later("alpha"), later("midline"), later("eyes"), later("muscle"),
        later("attention"), later("groups"), later("index"), later("sweeps"), later("present"),
        later("kept"), later("absent"), later("late"), later("early"), later("noisy"),
        later("clipped"), later("no signal"), later("amplitude"), later("area"),
        later("session number"),
        later("days since the stroke"), later("days since the first session"),
        later("alpha_percent"), later("blinks"), later("aperiodic_exponent"),
        later("aperiodic_offset"), later("strength"), later("path_length"), later("spearman_p"),
        later("guided"), later("advised"), later("against"), later("site"),
        later("ocular"), later("cardiac"), later("affected"), later("unaffected"),
        later("laterality"), later("contralateral"), later("ipsilateral"), later("both hands"),
        later("other"), later("question"),
    )
)  # fmt: skip


def term(code: str) -> str:
    """In English, the code itself. An unknown one, such as a lab's own, is never translated."""
    return _(code) if code in _TERMS else code


def quoted(name: object) -> str:
    return _('"{name}"', name=name)


def shipped(title: str) -> str:
    """A file's title, which is translated if it is still that of a shipped driver or plan."""
    return _(title)


def some(names: Sequence[str], most: int = 12) -> str:
    """The first ``most`` names, and how many more there are."""
    first = joined(names[:most], ", ")
    if len(names) <= most:
        return first
    return _("{first} and {count} more", first=first, count=len(names) - most)


def listed(items: Iterable[object], *, either: bool = False) -> str:
    """Such as "a, b and c"."""
    *others, last = [item if isinstance(item, str) else str(item) for item in items] or [_("none")]
    if not others:
        return last
    template = later("{others} or {last}") if either else later("{others} and {last}")
    return _(template, others=joined(others, ", "), last=last)
