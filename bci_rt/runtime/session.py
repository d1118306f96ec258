"""A session from its request to its closed folder."""

import gc
import threading
import traceback
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from bci_rt.core.errors import BciError
from bci_rt.core.identity import SIMULATOR_ID
from bci_rt.core.messages import _, joined, later
from bci_rt.core.montage import position
from bci_rt.core.priority import raised_priority
from bci_rt.core.remedies import Repair, ShorterBaseline
from bci_rt.decoding.model import load_model, save_model
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Command
from bci_rt.runtime import connect
from bci_rt.runtime.calibration_advice import Advisor
from bci_rt.runtime.clock import SignalClock
from bci_rt.runtime.device_commands import open_device, pass_on
from bci_rt.runtime.handover import leave_handover, with_previous
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.loop import Loop
from bci_rt.runtime.model_match import match_channels, match_decoder, match_model
from bci_rt.runtime.outputs.monitor import Monitor
from bci_rt.runtime.outputs.osc import OscOutput
from bci_rt.runtime.outputs.outlets import FOR_THE_SIMULATOR, Outlets
from bci_rt.runtime.outputs.snapshot import Ended, Message
from bci_rt.runtime.outputs.triggers import TriggerOutput
from bci_rt.runtime.plugins.host import PluginHost
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session_meta import describe_session, list_pictures
from bci_rt.runtime.source_name import NAMING_RECORDINGS, SourceNames, source_names, unnamed_inputs
from bci_rt.runtime.timing import trigger_summary
from bci_rt.sources.lsl.connect import Cancelled
from bci_rt.storage.meta import ADAPTED, MODEL, SEALED
from bci_rt.storage.recorder import Recorder, check_unused
from bci_rt.storage.session import sealed_file


def run_session(
    request: SessionRequest,
    inbox: Inbox | None = None,
    send: Callable[[Message], None] | None = None,
) -> Ended:
    """Run a session in this thread. ``send`` gets its messages, and must never wait."""
    with ExitStack() as resources:
        try:
            loop, window_s, names = _assemble(request, inbox or Inbox(), send, resources)
        except Cancelled:
            return Ended("stopped", "", 0, recorded=False)
        except BciError as error:
            return Ended.by(error, recorded=False)
        return _close(loop, request, window_s, names, _run(loop, request))


def _assemble(
    request: SessionRequest,
    inbox: Inbox,
    send: Callable[[Message], None] | None,
    resources: ExitStack,
) -> tuple[Loop, float | None, SourceNames]:
    """Everything that can refuse comes before the folder is made."""
    check_unused(request.out)
    list_pictures(request.protocol)
    model = load_model(request.model) if request.model else None
    if model and request.model:
        match_channels(model, request.model, request.protocol.exclude)
        model = model.model_copy(update={"identity": request.model_identity or model.identity})
        code, person = request.tags.get("participant"), request.tags.get("person_id")
        protocol = match_model(model.identity, request.protocol, code, person)
        protocol = match_decoder(model, protocol, override=request.override)
        request = request.model_copy(update={"protocol": protocol})
    files = {MODEL: request.model.read_bytes()} if request.model else {}
    plugins = resources.enter_context(
        closing(PluginHost(request.protocol, model, realtime=request.realtime))
    )
    osc = None
    if request.osc is not None:
        osc = OscOutput(request.osc, request.protocol, blinded=request.concealed is not None)
        resources.enter_context(closing(osc))
    # Electrode positions take half a second to load, which the wait for a stream can hide.
    positions = threading.Thread(target=position, args=("Cz",))
    positions.start()
    resources.callback(positions.join)
    if request.realtime:
        # Before the device's threads and the simulator start, so that they inherit it.
        resources.enter_context(raised_priority())
    stream = request.stream
    if request.simulator is not None and request.realtime:
        stream = connect.start_simulator(request, resources)
    device = None
    if request.driver and model:
        # The handshake can take seconds, during which samples would only pile up.
        device = resources.enter_context(closing(open_device(request, model)))
    if stream is None:
        positions.join()
        source = connect.open_offline(request)
    else:
        source = connect.open_stream(stream, request, lambda: inbox.stopping, resources)
    positions.join()
    feed, driver = source.feed, device.driver if device else None
    meta = describe_session(
        request, feed, source.marker_names, model, files.get(MODEL, b""), driver, source.recorded
    )
    names = source_names(request.file, feed, model)
    unnamed = {
        "source": names.source,
        **names.hide({"notes": meta.notes, "recorded": meta.recorded}),
    }
    if summary := meta.model:
        unnamed["model"] = summary | {key: names.hide(summary[key]) for key in NAMING_RECORDINGS}
    meta = meta.model_copy(update={"plugins": plugins.packages, **unnamed})
    meta, concealed = with_previous(meta, request)
    if concealed is not None:
        files[SEALED] = sealed_file(concealed)
    engine = Engine(meta, model, concealed, plugins)
    triggers = None
    if request.triggers:
        triggers = TriggerOutput(request.triggers, engine.sequencer.steps, blinded=meta.blinded)
        resources.enter_context(closing(triggers))
        meta = meta.model_copy(update={"triggers": triggers.codes})
    outlets = None
    if stream is not None and (request.publish or f"<source_id>{SIMULATOR_ID}" in feed.header_xml):
        outlets = Outlets(
            request.publish or FOR_THE_SIMULATOR, request.protocol, blinded=meta.blinded
        )
        resources.enter_context(closing(outlets))
    advisor = None
    advised = request.protocol.knows_catch or request.protocol.classes
    if request.realtime and advised and not request.protocol.control:
        advisor = resources.enter_context(closing(Advisor(request.out)))
    # More threads only add waiting to products this small.
    resources.enter_context(threadpool_limits(1))
    loop = Loop(
        feed,
        engine,
        Recorder(request.out, meta, feed.header_xml, files, names.hide_in_header),
        inbox,
        SignalClock(feed.rate_hz, source.local_clock),
        request.realtime,
        Monitor(engine, meta, send, traces=request.screen, advisor=advisor) if send else None,
        outlets,
        device,
        source.participant,
        plugins,
        osc,
        triggers,
        source.recorded,
        request.script,
    )
    return loop, model.window_s if model else None, names


def _run(loop: Loop, request: SessionRequest) -> Ended:
    device = loop.device
    if device and request.arm:
        device.arm(request.override)
        loop.apply(Command("arm", {"override": request.override}))
    loop.inbox.act_at_once(partial(pass_on, device) if device else lambda command: None)
    # A full collection walks every imported object, and would hold up a tick for 50 ms.
    gc.freeze()
    try:
        return Ended(loop.run(), "", 0, recorded=True)
    except KeyboardInterrupt:
        return Ended("stopped", "", 0, recorded=True)
    except BciError as error:
        return Ended.by(error, recorded=True)
    except Exception as error:
        on_disk = isinstance(error, OSError)
        if device:
            device.fault("recording-failed" if on_disk else "exception")
        if isinstance(error, OSError):
            return _disk_fault(error, request.out)
        traceback.print_exc()
        message = joined(
            [
                _("bci-rt met an internal error: {detail}.", detail=repr(error)),
                _("What was recorded is saved."),
            ]
        )
        return Ended("fault", message, 1, recorded=True)
    finally:
        gc.unfreeze()


def _close(
    loop: Loop, request: SessionRequest, window_s: float | None, names: SourceNames, ended: Ended
) -> Ended:
    """Stop the device first, then close the files."""
    meta, folder = loop.recorder.meta, request.out
    if loop.device:
        loop.device.close()
    loop.finish()
    timing = loop.timing.summary(loop.feed.measured_rate_hz)
    if loop.triggers:
        timing |= trigger_summary(loop.triggers.delays, loop.triggers.asked)
    notes = (*meta.notes, *loop.warnings, *filter(None, [loop.engine.activity.warning]))
    if ended.how == "source-ended" and loop.engine.calibrating:
        message = joined(
            [
                _(
                    "The recording ended within the {seconds:g} s opening rest, so there was no "
                    "feedback.",
                    seconds=meta.protocol.baseline.seconds,
                ),
                ShorterBaseline(),
            ],
            " ",
        )
        ended = replace(ended, message=message)
    handover = None
    # The recording is closed even if this small file cannot be written.
    with suppress(OSError):
        handover = leave_handover(folder, meta, loop.engine.activity.handover)
    try:
        loop.recorder.close(
            loop.clock.now(),
            ended=ended.how,
            message=names.hide(ended.message),
            notes=names.hide(notes),
            armed_share=loop.engine.arming.armed_share if loop.device else None,
            handover=handover,
            timing=timing,
            delays=loop.timing.delays(meta.protocol, meta.rate_hz, window_s),
        )
        if adapted := loop.engine.adapted_model(folder.resolve().name):
            folder = loop.recorder.keeper.folder
            if (inputs := adapted.inputs) and request.model:
                paths = (request.model.parent / path for path in inputs.paths)
                inputs = unnamed_inputs(folder, paths, inputs.source)
            save_model(adapted.model_copy(update={"inputs": inputs}), folder / ADAPTED)
    except OSError as error:
        return _disk_fault(error, folder)
    if lost_folder := loop.recorder.keeper.warning:
        ended = replace(ended, message=joined([ended.message, lost_folder]))
    if loop.recorder.displaced:
        # Nothing of it is in the folder that the caller would write a report in.
        return Ended("fault", ended.message, 1, recorded=False)
    if held := loop.recorder.held_open:
        told = _(
            "Another program, such as a viewer, an antivirus or OneDrive, had {names} open, so "
            "that could not be rewritten. The session is closed and whole all the same.",
            names=", ".join(held),
        )
        return replace(ended, message=joined([ended.message, told]))
    return ended


def _disk_fault(error: OSError, folder: Path) -> Ended:
    if not folder.exists():
        gone = _(
            'The session\'s folder "{folder}" was deleted or moved, or its drive was removed, and '
            "the recording could not be closed ({cause}). If you find the folder, repair it.",
            folder=folder,
            cause=error,
        )
        return Ended("fault", gone, 1, recorded=False)
    message = joined(
        [
            _(
                "The recording could not be written ({cause}), so the session stopped. What came "
                "before is kept.",
                cause=error,
            ),
            _(
                later("Close any program that has its files open. {repair}")
                if isinstance(error, PermissionError)
                else later("Free some disk space. {repair}"),
                repair=Repair(folder),
            ),
        ]
    )
    return Ended("fault", message, 1, recorded=True)
