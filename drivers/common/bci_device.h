/* The logic of a bci-rt device, in portable C: frames, arming, watchdog, stop button and travel
 * limits. It touches no pin and reads no clock, so the code on the board is the code under test.
 * Times are milliseconds from any origin, and may wrap around. */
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
    bool armed, fault, button;
    bool moving;      /* from MOVE until the mechanism is at rest again */
    uint8_t movement; /* which one, counted from 0 in the order of driver.toml */
    bci_drive stroke;
    uint32_t stroke_from, heard_at;
    int16_t last_seq;
    uint8_t line_length;
    char line[BCI_FRAME_MAX];
    char reply[BCI_FRAME_MAX + 1];
} bci_device;

/* Start disarmed, and take the safe action. */
void bci_init(bci_device *device, uint32_t now);

/* Apply the inputs and the time limits, and say what the motor must do. Call it every few ms. */
bci_drive bci_update(bci_device *device, uint32_t now, bci_inputs inputs);

/* Take one byte from the host. When this gives true, send device->reply. */
bool bci_receive(bci_device *device, uint32_t now, uint8_t byte);

#ifdef __cplusplus
}
#endif
#endif
