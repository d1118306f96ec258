"""A trained model's report: how it did, and what it has learnt."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from bci_rt.core.messages import _, capital, show, tr
from bci_rt.core.terms import term
from bci_rt.decoding.figures import Confusion, Pattern
from bci_rt.decoding.model import Model
from bci_rt.decoding.pairs import pairs_of
from bci_rt.reports.analyses.drawing import colour_scale, largest, scalp_map
from bci_rt.reports.analyses.layout import grid
from bci_rt.reports.page import Page, frame
from bci_rt.training.wording import confusion_rows, figure_lines

_LEAST_SCALE = 0.5
_IMAGERY_CAPTION = _(
    "How the decoder's output goes with each electrode's power, on held-out trials; the nose is "
    "up. Imagery shows as blue in mu or beta over C3 or C4 for a hand, or near Cz for the legs. "
    "Strong colour at the front in the first map means eyes, and at the rim in the last, muscle."
)
_ATTENTION_CAPTION = _(
    "How the attention decoder's leaning toward imagery goes with gamma power. Scalp gamma is "
    "easily muscle: distrust a map that is strongest at the rim."
)


def pattern_figure(model: Model, pair: tuple[str, ...] = ()) -> Figure:
    """The imagery decoder's spatial patterns, one head for each band.

    A cursor has them for each ``pair`` of classes; by default, its first.
    """
    pair = pair or model.classes[:2]
    return _heads(model, [p for p in model.patterns if p.name != "attention" and p.pair == pair])


def model_report(model: Model) -> str:
    """The report's HTML."""
    page = Page(tr("Decoder report"))
    if model.identity.simulated:
        page.warning(_("This model was trained on the simulator. It is for practice only."))
    for warning in model.warnings:
        page.warning(warning)
    page.heading(tr("On held-out trials"))
    page.facts(figure_lines(model.summary()) | {tr("Cross-validation"): model.cross_validation})
    page.heading(tr("What it has learnt"))
    if not model.classes:
        page.figure(pattern_figure(model), _IMAGERY_CAPTION)
    for first, second in pairs_of(model.classes):
        caption = tr(
            'Blue is less power in "{second}" than in "{first}", and red is more, as far as the '
            "decoder follows it on held-out trials; the nose is up. Each hand lowers mu and beta "
            "on the opposite side, and the feet near Cz. Strong colour at the front in the first "
            "map means eyes, and at the rim in the last, muscle.",
            first=term(first),
            second=term(second),
        )
        page.figure(pattern_figure(model, (first, second)), caption)
    if gamma := [pattern for pattern in model.patterns if pattern.name == "attention"]:
        page.figure(_heads(model, gamma), _ATTENTION_CAPTION)
    page.heading(tr("Confusion"))
    _confusion(page, model.validation.trial_confusion, tr("Trials"))
    _confusion(page, model.validation.confusion, tr("Windows"))
    if model.attention_validation:
        _confusion(page, model.attention_validation.confusion, tr("Attention epochs"))
    page.heading(tr("Training"))
    page.facts(
        {
            _("Participant and limb"): model.identity.in_words(),
            tr("Protocol"): model.protocol,
            tr("Recordings"): ", ".join(model.recordings),
            tr("Events"): "; ".join(
                f"{show(term(k))}: {', '.join(names)}" for k, names in model.events.items()
            ),
            tr("Channels"): ", ".join(model.channels),
            tr("Rate"): f"{model.rate_hz:g} Hz",
            tr("Window"): tr(
                "{window_s:g} s, every {step_s:g} s", window_s=model.window_s, step_s=model.tick_s
            ),
            tr("Trained by"): model.written_by,
        }
    )
    if model.notes:
        page.bullets(model.notes)
    return page.html()


def _confusion(page: Page, counts: Confusion, unit: str) -> None:
    header, *rows = confusion_rows(counts, unit)
    page.table(frame(rows, header))


def _heads(model: Model, patterns: Sequence[Pattern]) -> Figure:
    figure, axes = grid(1, len(patterns), height=2.5, width=min(9, 1 + 2 * len(patterns)))
    limit = max(_LEAST_SCALE, largest([pattern.correlations for pattern in patterns]))
    scale = colour_scale(-limit, limit, "RdBu_r")
    for panel, pattern in zip(axes[0], patterns, strict=True):
        panel.set_ylim(-limit, limit)
        scalp_map(panel, model.eeg_channels, pattern.correlations, scale)
        low, high = pattern.band
        panel.set_title(f"{show(capital(term(pattern.name)))}, {low:g}–{high:g} Hz", fontsize=10)
    figure.colorbar(scale, ax=axes, label=tr("Correlation"), shrink=0.8)
    return figure
