#include "bci_device.h"

#include <stdio.h>
#include <string.h>

#include "bci_driver.h" /* written from driver.toml by "bci-rt device firmware" */

#define WATCHDOG_MS 500u
/* The host ends a movement at its longest time. Past this margin, the host has failed to. */
#define OVERRUN_MS 500u
#define BOUNCE_MS 20u
/* Strokes shorter than this say too little about the switches. */
#define BRIEF_MS 150u
/* A cut wire, or a stop button that locks, lets go much later than a person who means to clear. */
#define CLEAR_FROM_MS 3000u
#define CLEAR_UNTIL_MS 6000u
#define BLINK_MS 250u

/* What outlasts a reset. Any other value is sound too, as a new board's 0xFF is. */
enum { KEPT_SOUND = 0xFF, KEPT_MOVING = 0xB0, KEPT_RELEASING = 0xB1, KEPT_LATCHED = 0xB2 };

static const struct {
    const char *name;
    uint32_t ms; /* 0: until STOP */
} MOVEMENTS[] = BCI_MOVEMENTS;
#define N_MOVEMENTS (sizeof MOVEMENTS / sizeof *MOVEMENTS)

/* Moving and stopping */

static void begin_stroke(bci_device *device, uint32_t now, bci_drive stroke) {
    if (device->stroke == stroke) return;
    bool turning = device->stroke == BCI_FORWARD;
    device->closed_ms = turning ? now - device->stroke_from : 0;
    device->away_ms = turning && !device->unmoved ? now - device->left_at : 0;
    device->stroke = stroke;
    device->stroke_from = now;
    if (stroke == BCI_HOLD) {
        device->moving = device->unmoved = device->by_time = device->last_try = false;
    }
}

static void safe_action(bci_device *device, uint32_t now) {
    /* A latched device has had its release. Another would only strain a jammed joint. */
    if (!device->latched) begin_stroke(device, now, BCI_RELEASES ? BCI_BACK : BCI_HOLD);
}

static void disarm(bci_device *device, uint32_t now) {
    safe_action(device, now);
    device->armed = device->moving = false;
}

static void halt(bci_device *device, uint32_t now) {
    disarm(device, now);
    device->halted = true;
}

static void latch(bci_device *device, uint32_t now) {
    halt(device, now);
    device->latched = true;
}

static void cut_off(bci_device *device, uint32_t now) {
    latch(device, now);
    begin_stroke(device, now, BCI_HOLD);
}

/* The switches cannot be believed, so the hand is opened for as long as opening may ever take. */
static void release_by_time(bci_device *device, uint32_t now) {
    latch(device, now);
    device->by_time = true;
}

static void go_forward(bci_device *device, uint32_t now, bool at_limit) {
    uint32_t elapsed = now - device->stroke_from;
    uint32_t length = MOVEMENTS[device->movement].ms;
    bool done = length && elapsed >= (BCI_RELEASES ? length / 2 : length);
    if (device->unmoved && !device->home.tripped) {
        device->unmoved = false;
        device->left_at = now;
    }
    if (BCI_RELEASES && device->home.tripped &&
        (!device->unmoved || done || elapsed >= BCI_LEAVING_MS)) {
        release_by_time(device, now);
    } else if (at_limit && !BCI_RELEASES) {
        latch(device, now);
    } else if (elapsed >= BCI_LONGEST_MS + OVERRUN_MS) {
        halt(device, now);
    } else if (done || (length && at_limit)) {
        safe_action(device, now);
    }
}

static uint32_t time_to_open(uint32_t closing_ms) { return closing_ms * BCI_OPENING_PERCENT / 100; }

static void go_back(bci_device *device, uint32_t now) {
    uint32_t elapsed = now - device->stroke_from;
    bool home = device->home.tripped, limit = device->limit.tripped;
    if (elapsed >= BCI_STOPPING_MS && (device->by_time || !home)) {
        cut_off(device, now);
    } else if (device->by_time) {
        /* Closing did not move the hand and opening does: the motor is wired backwards. */
        if (device->unmoved && !home && elapsed >= BRIEF_MS) cut_off(device, now);
    } else if (home && (limit || (device->away_ms >= BRIEF_MS &&
                                  elapsed < time_to_open(device->away_ms) / 3))) {
        release_by_time(device, now);
    } else if (home && (elapsed >= time_to_open(device->closed_ms) || elapsed >= BCI_STOPPING_MS)) {
        /* The switch alone is not enough: a wire that is cut on the way also reads as open. */
        device->latched = false;
        begin_stroke(device, now, BCI_HOLD);
    }
}

static void stand_still(bci_device *device, uint32_t now) {
    if (!device->limit.tripped) return;
    if (BCI_RELEASES && device->home.tripped) {
        cut_off(device, now);
    } else if (device->armed || !BCI_RELEASES) {
        halt(device, now);
    }
}

/* Switches */

static void settle(bci_switch *end, uint32_t now, bool reading, bool first) {
    if (first || now - end->agreed_at >= BOUNCE_MS) end->tripped = reading;
    if (end->tripped == reading) end->agreed_at = now;
}

static bool would_clear(const bci_device *device, uint32_t now) {
    uint32_t held = now - device->pressed_at;
    return device->clearing && held >= CLEAR_FROM_MS && held < CLEAR_UNTIL_MS;
}

static void watch_button(bci_device *device, uint32_t now, bool pressed, bool first) {
    if (pressed && !device->button) {
        device->pressed_at = now;
        /* The press that stopped the device, or that came with the fault, clears nothing. */
        device->clearing = device->latched && device->stroke == BCI_HOLD && !first;
    } else if (!pressed && device->button && would_clear(device, now)) {
        if (BCI_RELEASES) {
            /* The fault goes only if this release ends as a sound one does. */
            begin_stroke(device, now, BCI_BACK);
            device->last_try = true;
        } else {
            device->latched = device->limit.tripped;
        }
    }
    if (pressed && !(device->button && device->halted)) halt(device, now);
    if (!pressed) device->clearing = false;
    device->button = pressed;
}

void bci_init(bci_device *device, uint32_t now, uint8_t kept) {
    memset(device, 0, sizeof *device);
    device->last_seq = -1;
    if (kept != KEPT_LATCHED) safe_action(device, now);
    device->last_try = device->stroke == BCI_BACK;
    device->by_time = device->last_try && kept == KEPT_RELEASING;
    device->latched = device->halted = kept == KEPT_LATCHED || kept == KEPT_RELEASING;
    /* How far the hand had closed is forgotten, so the time for the longest stroke is owed. */
    for (uint8_t index = 0; kept == KEPT_MOVING && index < N_MOVEMENTS; index++) {
        uint32_t closing_ms = MOVEMENTS[index].ms ? MOVEMENTS[index].ms / 2 : BCI_LONGEST_MS;
        if (closing_ms > device->closed_ms) device->closed_ms = closing_ms;
    }
}

bci_drive bci_update(bci_device *device, uint32_t now, bci_inputs inputs) {
    bool first = !device->started;
    device->started = true;
    settle(&device->home, now, inputs.at_home, first);
    settle(&device->limit, now, inputs.at_limit, first);
    watch_button(device, now, inputs.stop_button, first);
    if (device->armed && now - device->heard_at >= WATCHDOG_MS) disarm(device, now);
    if (device->stroke == BCI_HOLD) stand_still(device, now);
    if (device->stroke == BCI_FORWARD) go_forward(device, now, inputs.at_limit);
    if (device->stroke == BCI_BACK) go_back(device, now);
    return device->stroke == BCI_FORWARD && inputs.at_limit ? BCI_HOLD : device->stroke;
}

uint8_t bci_kept(const bci_device *device) {
    /* A stalled motor can reset the board again and again, so such a release is made only once. */
    if (device->last_try) return KEPT_LATCHED;
    if (device->latched) return device->stroke == BCI_BACK ? KEPT_RELEASING : KEPT_LATCHED;
    return BCI_RELEASES && device->stroke != BCI_HOLD ? KEPT_MOVING : KEPT_SOUND;
}

bool bci_light(const bci_device *device, uint32_t now) {
    if (!device->latched) return device->armed;
    return would_clear(device, now) || now / BLINK_MS % 2;
}

/* Commands. Each gives the reason for a refusal, or NULL. */

static const char *state_of(const bci_device *device) {
    if (device->halted || device->latched) return "fault";
    if (!device->armed) return "disarmed";
    return device->moving ? "moving" : "idle";
}

static const char *arm(bci_device *device) {
    if (device->halted || device->latched || device->button) return "fault";
    if (device->moving) return "moving";
    device->armed = true;
    return NULL;
}

static const char *move(bci_device *device, uint32_t now, const char *name) {
    for (uint8_t index = 0; index < N_MOVEMENTS; index++) {
        if (strcmp(name, MOVEMENTS[index].name) != 0) continue;
        if (!device->armed) return state_of(device);
        /* Also a release from before the arming, which may yet turn out to be jammed. */
        if (device->stroke != BCI_HOLD) return "moving";
        device->moving = device->unmoved = true;
        device->movement = index;
        begin_stroke(device, now, BCI_FORWARD);
        return NULL;
    }
    return "unknown";
}

static bool disarms(const char *words) {
    return strcmp(words, "HELLO") == 0 || strcmp(words, "DISARM") == 0;
}

static const char *act(bci_device *device, uint32_t now, const char *words) {
    if (strcmp(words, "ARM") == 0) return arm(device);
    if (strncmp(words, "MOVE ", 5) == 0) return move(device, now, words + 5);
    if (strcmp(words, "STOP") == 0) {
        safe_action(device, now);
    } else if (disarms(words)) {
        disarm(device, now);
        /* The host sends DISARM by itself, but HELLO only for its operator. */
        if (strcmp(words, "HELLO") == 0) device->halted = false;
    } else if (strcmp(words, "PING") != 0) {
        return "unknown";
    }
    return NULL;
}

/* Frames: <seq> <WORDS>*<crc>\n */

static unsigned crc16(const char *text) {
    uint16_t crc = 0xFFFF;
    for (; *text; text++) {
        crc ^= (uint16_t)((uint16_t)(uint8_t)*text << 8);
        for (uint8_t bit = 0; bit < 8; bit++) {
            crc = (uint16_t)(crc & 0x8000u ? (unsigned)crc << 1 ^ 0x1021u : (unsigned)crc << 1);
        }
    }
    return crc;
}

/* The words of the frame in line, and its seq; NULL if anything about it is wrong. */
static const char *parse(char *line, int16_t *seq) {
    char crc[5];
    char *star = strchr(line, '*');
    if (!star) return NULL;
    *star = '\0';
    snprintf(crc, sizeof crc, "%04X", crc16(line) & 0xFFFFu);
    size_t digits = strspn(line, "0123456789");
    if (strcmp(star + 1, crc) != 0 || digits < 1 || digits > 3 || line[digits] != ' ') return NULL;
    for (*seq = 0; *line != ' '; line++) *seq = (int16_t)(*seq * 10 + (*line - '0'));
    return *seq <= 255 && line[1] ? line + 1 : NULL;
}

static void answer(bci_device *device, uint32_t now, int16_t seq, const char *words) {
    const char *refusal = act(device, now, words);
    const char *identity = strcmp(words, "HELLO") == 0 ? " " BCI_KIND " 1" : "";
    const char *state = disarms(words) ? "disarmed" : state_of(device);
    int length = snprintf(device->reply, sizeof device->reply, "%d %s %s%s", seq,
                          refusal ? "ERR" : "OK", refusal ? refusal : state, identity);
    snprintf(device->reply + length, 7, "*%04X\n", crc16(device->reply) & 0xFFFFu);
    device->last_seq = seq;
}

bool bci_receive(bci_device *device, uint32_t now, uint8_t byte) {
    uint8_t length = device->line_length;
    if (byte != '\n') {
        /* A length of BCI_FRAME_MAX marks the line as spoilt, until its end. */
        if (length >= BCI_FRAME_MAX - 1 || ((byte < ' ' || byte > '~') && byte != '\r')) {
            device->line_length = BCI_FRAME_MAX;
        } else {
            device->line[device->line_length++] = (char)byte;
        }
        return false;
    }
    device->line_length = 0;
    if (length == BCI_FRAME_MAX) return false;
    if (length && device->line[length - 1] == '\r') length--;
    device->line[length] = '\0';

    int16_t seq;
    const char *words = parse(device->line, &seq);
    if (!words) return false;
    device->heard_at = now;
    if (seq != device->last_seq || strcmp(words, "STOP") == 0 || strcmp(words, "HELLO") == 0) {
        answer(device, now, seq, words);
    }
    return true;
}
