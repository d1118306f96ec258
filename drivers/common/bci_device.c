#include "bci_device.h"

#include <stdio.h>
#include <string.h>

#include "bci_driver.h" /* written from driver.toml by "bci-rt device firmware" */

#define WATCHDOG_MS 500u
/* The host ends a movement at its longest time. Past this margin, the host has failed to. */
#define OVERRUN_MS 500u

static const struct {
    const char *name;
    uint32_t ms; /* 0: until STOP */
} MOVEMENTS[] = BCI_MOVEMENTS;

/* Moving and stopping */

static void begin_stroke(bci_device *device, uint32_t now, bci_drive stroke) {
    if (device->stroke != stroke) device->stroke_from = now;
    device->stroke = stroke;
    if (stroke == BCI_HOLD) device->moving = false;
}

static void safe_action(bci_device *device, uint32_t now) {
    begin_stroke(device, now, BCI_RELEASES ? BCI_BACK : BCI_HOLD);
}

static void disarm(bci_device *device, uint32_t now, bool fault) {
    safe_action(device, now);
    device->armed = device->moving = false;
    device->fault = fault;
}

static void go_forward(bci_device *device, uint32_t now, bool at_limit) {
    uint32_t elapsed = now - device->stroke_from;
    uint32_t length = MOVEMENTS[device->movement].ms;
    if (elapsed >= BCI_LONGEST_MS + OVERRUN_MS || (at_limit && !BCI_RELEASES)) {
        disarm(device, now, true);
    } else if (length && (at_limit || elapsed >= (BCI_RELEASES ? length / 2 : length))) {
        safe_action(device, now);
    }
}

static void go_back(bci_device *device, uint32_t now, bool at_home) {
    if (at_home) {
        begin_stroke(device, now, BCI_HOLD);
    } else if (now - device->stroke_from >= BCI_STOPPING_MS) {
        /* Jammed, or the home switch is dead: pulling on would strain the joint. */
        disarm(device, now, true);
        begin_stroke(device, now, BCI_HOLD);
    }
}

void bci_init(bci_device *device, uint32_t now) {
    memset(device, 0, sizeof *device);
    device->last_seq = -1;
    safe_action(device, now);
}

bci_drive bci_update(bci_device *device, uint32_t now, bci_inputs inputs) {
    /* Nothing is at both ends at once, so that reading means a switch or its wire has failed. */
    bool bad_switch = BCI_RELEASES && inputs.at_home && inputs.at_limit;
    device->button = inputs.stop_button;
    if ((inputs.stop_button || bad_switch) && !device->fault) disarm(device, now, true);
    if (device->armed && now - device->heard_at >= WATCHDOG_MS) disarm(device, now, false);
    if (device->stroke == BCI_FORWARD) go_forward(device, now, inputs.at_limit);
    if (device->stroke == BCI_BACK) go_back(device, now, inputs.at_home);
    return device->stroke == BCI_FORWARD && inputs.at_limit ? BCI_HOLD : device->stroke;
}

/* Commands. Each gives the reason for a refusal, or NULL. */

static const char *state_of(const bci_device *device) {
    if (device->fault) return "fault";
    if (!device->armed) return "disarmed";
    return device->moving ? "moving" : "idle";
}

static const char *arm(bci_device *device) {
    if (device->fault || device->button) return "fault";
    if (device->moving) return "moving";
    device->armed = true;
    return NULL;
}

static const char *move(bci_device *device, uint32_t now, const char *name) {
    for (uint8_t index = 0; index < sizeof MOVEMENTS / sizeof *MOVEMENTS; index++) {
        if (strcmp(name, MOVEMENTS[index].name) != 0) continue;
        if (!device->armed || device->moving) return state_of(device);
        device->moving = true;
        device->movement = index;
        begin_stroke(device, now, BCI_FORWARD);
        return NULL;
    }
    return "unknown";
}

static const char *act(bci_device *device, uint32_t now, const char *words) {
    if (strcmp(words, "ARM") == 0) return arm(device);
    if (strncmp(words, "MOVE ", 5) == 0) return move(device, now, words + 5);
    if (strcmp(words, "STOP") == 0) {
        safe_action(device, now);
    } else if (strcmp(words, "HELLO") == 0 || strcmp(words, "DISARM") == 0) {
        disarm(device, now, false);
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
    int length = snprintf(device->reply, sizeof device->reply, "%d %s %s%s", seq,
                          refusal ? "ERR" : "OK", refusal ? refusal : state_of(device), identity);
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
