/* What is wired to a board's pins: a stop button, end switches and a motor, any of which can fail.
 * firmware.py mirrors this struct. Positions are in seconds of closing, from the open end stop. */
#include <stdbool.h>
#include <stdint.h>

enum { BUTTON = 2, HOME, LIMIT, FLEX, EXTEND, POWER, LIGHT = 13 };
enum { SOUND, STUCK_LOW, STUCK_HIGH, LOOSE };

/* The home switch trips this far short of the end stop, and so does the limit switch. */
#define SWITCH_TRAVEL 0.03

typedef struct {
    double position, limit, opening_speed;
    uint32_t ms, origin_ms, deaf_until_ms;
    uint32_t stalled_ms;  /* with the motor on and the mechanism still, in all */
    int32_t drive;        /* what the motor does: 0 nothing, 1 close or walk, 2 open */
    uint8_t failures[14]; /* by pin */
    bool button, jammed, reversed, has_power_switch, light, armed, booted;
} mechanism;

static bool through_wire(const mechanism *rig, int pin, bool level) {
    switch (rig->failures[pin]) {
        case STUCK_LOW: return false;
        case STUCK_HIGH: return true;
        /* Open for some of each 64 ms, as a wire that is about to break. */
        case LOOSE: return level || (rig->ms / 64 * 2654435761u) >> 31;
        default: return level;
    }
}

static bool input_level(const mechanism *rig, int pin) {
    bool tripped = pin == BUTTON ? rig->button
                   : pin == HOME ? rig->position <= SWITCH_TRAVEL
                                 : rig->position >= rig->limit;
    return through_wire(rig, pin, tripped);
}

/* The bridge brakes when both of its inputs are high. */
static void set_outputs(mechanism *rig, bool flex, bool extend, bool power) {
    bool powered = !rig->has_power_switch || through_wire(rig, POWER, power);
    int way = through_wire(rig, FLEX, flex) - through_wire(rig, EXTEND, extend);
    rig->drive = !powered || !way ? 0 : (way > 0) != rig->reversed ? 1 : 2;
}

static void pass_a_millisecond(mechanism *rig) {
    double before = rig->position;
    rig->ms++;
    if (!rig->drive) return;
    if (!rig->jammed) rig->position += rig->drive == 1 ? 0.001 : -0.001 * rig->opening_speed;
    if (rig->position < 0) rig->position = 0;
    if (rig->position > rig->limit + SWITCH_TRAVEL) rig->position = rig->limit + SWITCH_TRAVEL;
    rig->stalled_ms += rig->position == before;
}
