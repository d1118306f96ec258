"""Every limit by which signal is judged.

A name ends in its unit: UV is µV, UV2 is µV², DENSITY is µV²/Hz, S is seconds, HZ is hertz and M is
metres. A FACTOR multiplies a power of the baseline, a SHARE lies between 0 and 1, and STEPS counts
the quarter seconds at which electrodes are judged.

The limits are this project's own. Each group names the benchmark on real EEG that set it; run that
one again after a change (`python3 tools/dev.py bench trust NAME FOLDER`), and raise the engine's
revision.
"""

# ---- The baseline. These bound memory and time, and no benchmark set them.

BASELINE_MOST_TICKS = 4800
BASELINE_MOST_STEPS = 600
BASELINE_LEAST_TICKS = 3
#: Blinks are no fault, so they count neither way, as long as this share is left between them.
BASELINE_LEAST_SHARE = 0.05
#: A short baseline's median may be far too low, so limits set from T seconds are raised by this /
#: T.
BASELINE_ALLOWANCE_S = 3
#: In a protocol with no baseline, this much of the session's start stands in for one.
STAND_IN_BASELINE_S = 20.0

# ---- Raw samples: `bench trust faults` and `grasps`.

#: An amplifier's own noise is a hundred times this.
FLAT_UV = 0.01
#: For how long a channel must be flat to spoil a decoder's window, to be left out of an analysis,
#: and to count as dead.
FLAT_DECODER_S, FLAT_ANALYSIS_S, FLAT_DEAD_S = 0.2, 0.5, 1.0
#: A step this large between two samples is an electrode or an amplifier, and would ring for long.
JUMP_UV = 2000.0
#: Where blinks are no reason to stop, swings may be this many times `gate.max_uv`. Some blinks
#: reach 1,000 µV at F3, and 700 µV at C3.
BLINK_ROOM = 4.0
#: A channel that only helps to find blinks is left out for this long after a bad sample.
SIT_OUT_S = 2.0
#: A flat channel this far from zero is stuck at the amplifier's limit.
RAILED_UV = 1000.0
#: So is one that swings this far, and stays at an extreme for this share of its samples.
CLIPPED_UV, CLIPPED_SHARE = 200.0, 0.1

# ---- Repeated samples: `bench trust faults`, and the connectors of tests/sources/lsl.

#: The longest repeated buffer that is noticed. A recording that is played in a loop is longer.
FROZEN_LONGEST_S = 2.5
#: EEG never repeats this much of itself exactly, on all channels.
FROZEN_LEAST_S, FROZEN_LEAST_SAMPLES = 0.25, 16
#: The longest packet whose repetition is noticed, and the shortest copy.
FILL_LONGEST_SAMPLES, FILL_LEAST_S, FILL_LEAST_SAMPLES = 32, 0.01, 4
#: A test signal repeats itself from the start, and EEG does not for this long.
FILL_LIVELY_S = 0.5
#: A long fill is marked as a gap this often, so that its middle cannot pass for EEG.
FILL_AGAIN_S = 0.25

# ---- Electrodes: `bench trust faults` and `no-brain`.

STEP_S = 0.25
STATS_WINDOW_S = 1.0
#: A rhythm fills one of these, and a fault fills most.
STATS_BANDS_HZ = ((1, 3), (4, 7), (8, 12), (13, 19), (20, 29), (30, 44))
#: Below this rate there are too few bands to tell EEG from anything else.
STATS_LEAST_RATE_HZ = 66.0
NEIGHBOURS = 5
#: A fault is named within this time, so what came that long before it is suspect too.
NAMED_WITHIN_S = 3.0
#: In how many of how many steps a fault must show. A blink, a clench or a pop can only add signal,
#: so the faults that they could mimic must outlast them.
SOON_STEPS, LASTING_STEPS = (4, 5), (8, 9)
#: A faulty electrode is mended after this many steps under this share of every limit.
MENDED_STEPS, MENDED_SHARE = 4, 0.7
#: Correlations are averaged over this many steps.
POOLED_STEPS = 8
#: The usual values are first learnt after this many steps, and again each time that count doubles.
FIRST_USUAL_STEPS = 16
#: A remark about the whole cap must hold for this long.
REMARK_STEPS = 12
#: The ears are below this height, the reference's neighbours within this distance of it, and the
#: temples this far from the midline (C5 is just inside).
EARS_M, BESIDE_REFERENCE_M, TEMPLE_M = -0.035, 0.065, 0.083

#: The correlation of a cap's median electrode with its best neighbour. Above the first it is surely
#: on a head, under the second its channels are unrelated, and over the third they are related
#: again.
ON_HEAD_R, UNRELATED_R, RELATED_AGAIN_R = 0.6, 0.3, 0.39
#: An electrode is alone under this correlation with every neighbour: where those are well
#: correlated, in general, and at the temples.
ALONE_AMONG_SOUND_R, UNCORRELATED_R, UNCORRELATED_TEMPORAL_R = 0.22, 0.33, 0.198
#: Two electrodes this alike are probably joined by gel, though on a dense cap sound ones may be.
TWINS_R = 0.9985
#: A part of the cap that was tied to the rest by at least the first correlation is cut off under
#: the second share of it, and under those above.
TIED_R, TIE_KEPT_SHARE = 0.45, 0.5
#: The share of its usual correlations that an electrode must keep, in one step and pooled.
KEPT_SHARE, KEPT_POOLED_SHARE = 0.35, 0.28
#: At the temples correlations come and go with the jaw's tone, so a loss counts only this much.
TEMPORAL_LOSS_SHARE = 0.82
#: The norm of an electrode's usual correlations from which one step can tell, and several can.
STRONG_NORM, WEAK_NORM = 1.35, 0.6
#: An electrode that has lost its correlations is loose under this gain in power, and noisy over it.
LOOSE_FACTOR = 2

#: Pairs of limits hold against the session's own baseline, and against a model's calibration.
FAINT_FACTORS = (6, 16)
#: For an electrode that has no neighbour at all.
LOUD_ALONE_FACTORS = (10, 40)
#: How much more than in the baseline an electrode may differ from all its neighbours.
APART_FACTOR = 5
FAINTER_THAN_NEIGHBOURS_FACTOR = 15
#: An amplifier's own noise can match EEG above 13 Hz, so the slow bands count by themselves, with
#: this much room.
FAINT_SLOW_ROOM = 1.6
#: Even faint EEG has over 1 µV²/Hz in its slowest bands.
FAINT_DENSITY = 0.4
#: The cap's slow power may fall to the first share of its calibration's, or only to the second if
#: its fast power has kept the third.
SLOW_LOST_SHARES = (1 / 16, 1 / 8, 1 / 2)
#: How far the cap's spectrum may be from the calibration's, if its channels are unrelated; and a
#: small cap's, which may well be EEG.
UNLIKE_FACTORS = (3, 9)
#: What is left of the usual difference from one neighbour, and from most, in a bridge.
BRIDGED_TO_ONE_SHARE, BRIDGED_TO_MOST_SHARE = 0.04, 0.13
#: The difference from every neighbour, as a share of the electrode's own power.
COPY_SHARE = 0.01
#: Scalp muscle reaches about 130 µV²/Hz. Noise with no EEG in it may have this many µV in all.
LOUD_DENSITY, LOUD_NOISE_UV = 300.0, 120
#: Drift is a fault over the first density, or over the second if it is this many times the usual.
DRIFT_DENSITY, DRIFT_LEAST_DENSITY, DRIFT_FACTOR = 5000, 300, 25
#: Hum is a fault from this size, if it is this many times the neighbours'; then the same once the
#: usual hum is known, of which it must also be a multiple.
HUM_UV, HUM_OVER_NEIGHBOURS = 70, 30
NEW_HUM_UV, NEW_HUM_OVER_NEIGHBOURS, NEW_HUM_FACTOR = 25, 10, 25
#: Hum is worth mending from this size, if it is this many times the density from 13 to 29 Hz.
HUM_HINT_UV, HUM_HINT_OVER_EEG = 25, 50
#: Another fault is blamed on hum from this size, if it is these many times the EEG and the usual.
HUM_BLAMED_UV, HUM_BLAMED_OVER_EEG, HUM_BLAMED_FACTOR = 20, 200, 4
#: Hum on the whole cap gets a remark from this size.
HUM_REMARK_UV = 100.0
#: Noise is called a pop if its largest step between samples is this many times its median step.
POP_STEP_RATIO = 15
#: An electrode is blamed for an artifact if its difference from its neighbours has grown this many
#: times more than the cap's, which counts as at least the second figure.
ODD_ONE_FACTOR, ODD_ONE_LEAST = 2.5, 0.5
#: An electrode that has kept the gate shut for this long is faulty.
STUBBORN_S = 1.75
#: An electrode that is faulty for this share of a calibration is worth a warning.
CALIBRATION_FAULTY_SHARE = 0.2

#: An electrode's noise is called muscle if its difference from its neighbour has this many times
#: the usual power from 20 Hz up, and has grown there this many times as much as from 4 to 12 Hz.
#: A poor contact's noise is flat, or falls.
TENSE_FACTOR, TENSE_TILT = 2.0, 2.0

# ---- A cap's signature: `bench trust no-brain` and `grasps`, and `bench hand catch` and `days`.

#: With fewer electrodes than this, nothing is claimed from how they vary together.
SMALL_CAP = 6
#: On such a cap, an electrode with no other this near need have nothing in common with any.
SMALL_CAP_NEAR_M = 0.1
SIGNATURE_CHANNELS, SIGNATURE_STEPS = 12, 6
#: Muscle begins above these.
SIGNATURE_BANDS_HZ = ((2, 7), (8, 19))
#: A pattern needs partial correlations of this size, and its two halves must correlate this well.
SIGNATURE_LEAST_R, SIGNATURE_HALVES_R = 0.12, 0.7
#: The share that must be kept of the baseline's pattern, and of the calibration's, which guards a
#: device. Real EEG keeps 0.7 to 0.9 of it, and shared noise under 0.3.
SIGNATURE_KEPT_SHARES = (0.3, 0.45)
#: How far the median pattern's slow power may move from each, and for how long a rise may last.
SIGNATURE_LEVEL_FACTORS, SIGNATURE_RISE_STEPS = (4.0, 6.0), 3

# ---- Blinks and glances: `bench trust blinks`.

#: The eyes' share of a channel falls off over this distance from the forehead.
FOREHEAD_M, EYE_REACH_M = (0.0, 0.088, 0.0), 0.06
#: A blink is a bump of this width above the signal around it. It is looked for at these intervals.
BLINK_S, BLINK_SURROUND_S, BLINK_LAG_S = 0.3, 0.8, 0.05
#: The bump's kernel ignores this band.
ALPHA_HZ = (8.0, 13.1)
#: What is learnt from, in standard deviations of the blink-free signal and in size.
BLINK_CLEAR_SD, BLINK_CLEAR_UV = 4.0, 8.0
#: The same for what is called a blink. A blink's bump is about 0.4 of its peak. Where the baseline
#: showed blinks, the size is kept between these shares of the person's own.
BLINK_SD, BLINK_LEAST_UV, BLINK_LEAST_SHARES = 3.6, 20.0, (0.15, 0.6)
#: For this long a reward cannot improve in corrected blinks. Then they count as the eyes' power.
BLINK_HOLD_S = 2.5
#: Where the baseline showed no blink, only a bump this many times larger is taken for one.
BLINK_UNSEEN_ROOM = 1.5
#: Blinks must show in this many windows, which takes two blinks, and in this share of all.
BLINK_LEAST_WINDOWS, BLINK_LEAST_WINDOWS_SHARE = 6, 0.01
#: Nothing is subtracted from a recording unless its blinks' pattern spans this much, and correlates
#: this well with nearness to the eyes (`bench analysis_accuracy`).
BLINK_SPAN_UV, BLINK_LIKENESS_R = 22.0, 0.8
#: There, a smaller bump may be a blink from this height, if it reaches this share of the large
#: ones.
BLINK_FAINT_SD, BLINK_FAINT_SHARE = 2.0, 0.25
#: The eyes' share must differ by this much between two electrodes, to tell front from back.
EYE_SPAN_SHARE = 0.3
#: A pattern that is more like the blink's than this cosine is no sideways glance.
GLANCE_LIKENESS = 0.7
#: Blink filters spare a rhythm under the trained electrode, which reaches about this far.
RHYTHM_REACH_M = 0.04

# ---- The eyes' power in a trained band: `bench trust artifacts` and `theta`.

#: In the second guess at the eyes' pattern, it grows from nothing to all between these places, from
#: the back of the head to the front.
EYE_SLOPE_M = (-0.03, 0.085)
#: A spatial filter is taken to pass at least this share of what lies at its centre.
EYE_LEAST_GAIN = 0.2
#: The gauges spare a rhythm that would add this many times the site's usual power.
EYE_SPARED_FACTOR = 10.0
#: What a gauge reads above this many times its usual power is taken off, times the second figure.
EYE_USUAL_FACTOR, EYE_ROOM = 2.5, 2.5
#: Unless blinks are corrected, a tick is refused if that is this many times the site's usual.
EYE_REFUSED_FACTOR = 2.5
#: A reward keeps at least this share of its power, however much of it is in doubt.
LEAST_SHARE = 0.05

# ---- Stray power in a trained band: `bench trust artifacts`, `faults`, `theta` and `effort`.

STRAY_STEPS = 16
#: No pattern's usual power counts as less than this share of the median one's.
LEAST_PATTERN_SHARE = 0.3
#: One with under this share is empty. It counts as the median one.
EMPTY_PATTERN_SHARE = 0.04
#: A narrower band is widened to this, or its patterns would be too uncertain.
STRAY_LEAST_WIDTH_HZ = 4.0
#: A source under the site may fall off over any mixture of these distances.
STRAY_REACHES_M = (0.025, 0.04, 0.06)
#: This share of a cap's patterns, the strongest, count as smooth.
STRAY_SMOOTH_SHARE = 0.2
#: Noise on each electrode that adds under this share to the site cannot matter.
STRAY_SLIGHT_SHARE = 0.05
#: The patterns' usual power counts as at least this, where 1 includes that slight noise.
STRAY_LEAST_LEVEL = 0.4
#: Chance and the brain put this much of the rough patterns in step with the site, in units of one
#: pattern's usual power, and this share of whatever else is there.
STRAY_CHANCE, STRAY_CHANCE_SHARE = 0.5, 0.05
#: Once the smooth patterns pass this many times their usual power, a rhythm has grown, and each
#: rough pattern may have this share of the rest of that growth in step with the site.
STRAY_GROWTH_FACTOR, STRAY_GROWTH_SHARE = 1.5, 0.25
#: A random pattern seldom gives a site more than this many times its expected share.
STRAY_ROOM = 40.0
#: The median rough pattern counts from this many times its usual power, and this many times over.
SCATTERED_FACTOR, SCATTERED_ROOM = 1.3, 6.0
#: Stray power is at most this many times what the site has gained since the baseline.
STRAY_RISE_ROOM = 1.5
#: A tick is refused if the site has gained and the bound, before that limit, passes this many times
#: its power, while the stray pattern has this many times its usual power.
STRAY_REFUSED_SHARE, STRAY_PRESENT_FACTOR = 3.0, 3.0
#: For a rhythm on one electrode alone, which no brain gives, this bound is enough.
STRAY_REFUSED_ALONE_SHARE = 0.85
#: One electrode is named if it explains this share of the pattern.
STRAY_ALONE_SHARE = 0.85
#: An electrode's own noise is also sought this far from the band, and over this width above it.
FLANK_HZ = (2.0, 4.0)
#: Its residual is pooled over this many steps, each within this factor of the usual power.
OWN_NOISE_STEPS, OWN_NOISE_MOST_FACTOR = 24, 8.0
#: It counts from this many times the usual power, and this many times over.
OWN_NOISE_FACTOR, OWN_NOISE_ROOM = 1.15, 6.0
#: No tick is refused for it unless the newest window has this many times the usual, in each band.
OWN_NOISE_PRESENT_FACTOR = 2.0

# ---- Band power in neurofeedback: `bench trust faults` and `theta`.

#: This keeps a nearly noiseless baseline from setting a threshold that anything would cross.
BAND_LEAST_UV2 = 0.5
#: The envelope answers sooner than the gate's window does, so an artifact would be rewarded before
#: it was caught. A second, short window closes that gap; it is noisier, and so needs more to trip.
QUICK_WINDOW_S, QUICK_ROOM = 0.3, 4.0
#: The rewarded rhythm may spill this many times what a pure tone would into a checked band.
LEAK_ROOM = 1.5
#: Correction may leave this share of a blink's slow power on a channel.
BLINK_LEFT_SHARE = 0.1

# ---- Noise beside the trained band: `bench trust faults` and `theta`.

BROADBAND_BANDS_HZ = ((1, 2), (4, 7), (10, 14), (15, 22), (23, 40))
#: A band this near the trained one shares its rise.
BROADBAND_GUARD_HZ = 1.5
#: With fewer bands, they would too often move together by chance.
BROADBAND_LEAST_BANDS = 4
#: All but one of the bands must have moved by this factor, and by this power of it to stay so.
BROADBAND_FACTOR, BROADBAND_STAY_POWER = 1.8, 0.7
NOISE_POOLED_STEPS = 7
#: Under this, the eyes are too often what an electrode's neighbours cannot predict.
RESIDUAL_LOWEST_HZ = 4
#: What the others cannot predict must rise by this factor in every band, by this power of it to
#: stay noisy, and by the third figure to be beyond what a tense forehead gives.
RESIDUAL_FACTOR, RESIDUAL_STAY_POWER, RESIDUAL_GROSS_FACTOR = 1.7, 0.6, 3.0
#: It must be this many times the rise of the median electrode.
RESIDUAL_OVER_CAP = 1.5
#: The rise must also add this share to the signal's power in those bands, to change its decisions.
RESIDUAL_MATTERS_SHARE = 0.08
#: The pooled rise counts up to this many times the newest, or a moment's artifact would linger.
RESIDUAL_NEWEST_ROOM = 1.6
#: An electrode with less than this share of the largest weight only helps to predict the others.
SLIGHT_WEIGHT_SHARE = 0.1

# ---- A decoder's cap: `bench trust grasps` and `bench hand`.

#: How many neighbours each electrode is also compared with, where its noise stands out.
LOCAL_NEIGHBOURS = 4
MUSCLE_FROM_HZ = 20.0
#: A clench shows on this share of the cap. One electrode alone needs this many times the limit.
CLENCH_SHARE, CLENCH_ALONE_ROOM = 0.25, 5.0
#: Less muscle than this on many electrodes is a change of tone, and no clench.
CLENCH_LEAST_UV2 = 10.0
POP_BAND_HZ = (13.0, 70.0)
#: A pop is this many times the window's mean size, and at least this large.
POP_CREST, POP_LEAST_UV = 10.0, 25.0
#: Blinks matter to a model if they raise its log odds by this much, and by this many standard
#: errors.
BLINK_EFFECT_LOG_ODDS, BLINK_EFFECT_ERRORS = 1.0, 3.0

# ---- Habits of tensing and glancing: `bench habits`.

#: Muscle is measured above the rhythms and below the mains, and glances under the rhythms.
TENSION_BAND_HZ, GAZE_BAND_HZ = (34.0, 46.0), (0.3, 4.0)
#: The outer corner of the right eye, and what `glance_pattern` gives at F8 before it is scaled.
EYE_CORNER_M, GLANCE_AT_F8 = (0.06, 0.07, -0.03), 0.45
#: A cap needs this much of an eye movement's pattern to measure it.
GAZE_LEAST_NORM = 0.08
#: Slow EEG alone reads as an eye movement of up to this size, so the rest counts as at least this.
GAZE_LEAST_UV = 8.0
#: The decoder's bands, each with how many times more than by chance a brain may raise a pattern.
ADDED_POWER_BANDS = (((7.0, 14.0), 1.35), ((14.0, 30.0), 1.0))
#: EMG is the RMS in this band, of frames of this length. The rate must reach well into the band.
EMG_BAND_HZ, EMG_FRAME_S, EMG_LEAST_RATE_HZ = (20.0, 450.0), 0.1, 100.0
#: A muscle's resting level is the median of so many seconds of rest, and of at least so many
#: frames.
EMG_REST_S, EMG_LEAST_REST_FRAMES = 60.0, 10
#: A relaxed muscle gives a few µV. Below this range no electrode is read. Above it, a contact is
#: bad or the muscle never rested.
EMG_REST_RANGE_UV = (0.1, 50.0)
#: A frame with less than this share of the resting level comes from no muscle.
EMG_FAINT_SHARE = 0.05
#: Outside decided trials, activity withholds for this long. EMG may begin so long after the EEG.
EMG_HOLD_S, EMG_START_S = 1.0, 1.0
#: The start of a period, in which the participant takes up the task, is not judged.
HABIT_SKIP_S = 0.5
#: The rest that trials are held against, at most and at least.
HABIT_REST_STEPS, HABIT_LEAST_REST_STEPS = 120, 8
#: The newest steps of a period that are judged together, at most and at least.
HABIT_WINDOW_STEPS, HABIT_LEAST_STEPS = 12, 4
#: A rise by this factor refuses any trial: in muscle, and sideways. Everybody's eyes stray a
#: little.
HABIT_GROSS_FACTOR, GLANCE_GROSS_FACTOR = 6.0, 25.0
#: A habit is a rise by this factor in so many of the last trials; for blinks, in more of them.
HABIT_FACTOR, HABIT_TRIALS, HABIT_NEEDED, HABIT_NEEDED_BLINKS = 2.0, 5, 3, 4
#: Once it is a habit, or just after a refusal, a rise by this factor refuses a trial.
HABIT_SLIGHT_FACTOR = 1.6
#: A calibration's classes differ by a habit from either of these: a factor, with standard errors.
HABIT_SURE = ((2.0, 3.0), (1.25, 4.0))
#: They also do if imagery has this many times less muscle.
HABIT_RELAXED_FACTOR = 2.8
