/* The logic of a bci-rt device, in portable C: frames, arming, watchdog, stop button, travel limits
 * and faults. It touches no pin and reads no clock, so the code on the board is the code under
 * test. Times are milliseconds from any origin, and may wrap around. */
#ifndef BCI_DEVICE_H
#define BCI_DEVICE_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BCI_FRAME_MAX 64 /* bytes, with the newline */

typedef enum { BCI_HOLD, BCI_FORWARD, BCI_BACK } bci_drive;

typedef struct {
    bool stop_button; /* pressed */
    bool at_home;     /* fully released; unused where the safe action is "hold" */
    bool at_limit;    /* at the far end of the allowed travel */
} bci_inputs;

typedef struct {
    bool tripped; /* once it has stopped bouncing */
    uint32_t agreed_at;
} bci_switch;

typedef struct {
    bool started, armed;
    bool halted;      /* a fault until the next HELLO */
    bool latched;     /* a fault until the stop button is held to clear it; it outlasts a reset */
    bool button;
    bool clearing;    /* the button was pressed while latched and at rest */
    bci_switch home, limit;
    bool moving;      /* from MOVE until the mechanism is at rest again */
    uint8_t movement; /* which one, counted from 0 in the order of driver.toml */
    bci_drive stroke;
    bool unmoved;     /* this movement has not left the home switch */
    bool by_time;     /* this release ignores the home switch */
    bool last_try;    /* this release follows a reset, or the clearing of a fault */
    uint32_t closed_ms, away_ms; /* of the stroke that this release undoes: all, and off the switch */
    uint32_t stroke_from, left_at, heard_at, pressed_at;
    int16_t last_seq;
    uint8_t line_length;
    char line[BCI_FRAME_MAX];
    char reply[BCI_FRAME_MAX + 1];
} bci_device;

/* Start disarmed, from what bci_kept gave last. Unless latched, take the safe action. */
void bci_init(bci_device *device, uint32_t now, uint8_t kept);

/* Apply the inputs and the time limits, and say what the motor must do. Call it every few ms. */
bci_drive bci_update(bci_device *device, uint32_t now, bci_inputs inputs);

/* The byte to keep through a reset. Store it when it changes, before the motor obeys. */
uint8_t bci_kept(const bci_device *device);

/* Steady when armed. Blinking when latched, and steady while letting the button go would clear. */
bool bci_light(const bci_device *device, uint32_t now);

/* Take one byte from the host. When this gives true, send device->reply. */
bool bci_receive(bci_device *device, uint32_t now, uint8_t byte);

#ifdef __cplusplus
}
#endif
#endif
