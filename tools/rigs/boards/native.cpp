/* A sketch compiled for this computer: thousands of times faster than the simulated Uno. */
#include "mechanism.h"
#include "sketch.ino"

/* The sketch's globals are swapped in for each call, so that boards do not share them. */
struct board {
    mechanism rig;
    bci_device device;
    uint8_t eeprom, stored;
    bool pins[14];
};

static board *current;
Uart Serial;
uint8_t *eeprom;

uint32_t millis() { return current->rig.origin_ms + current->rig.ms; }
void pinMode(uint8_t, int) {}
int digitalRead(uint8_t pin) { return input_level(&current->rig, pin); }
void digitalWrite(uint8_t pin, int level) { current->pins[pin] = level; }

static void run(board *it) {
    if (it->rig.ms >= it->rig.deaf_until_ms) {
        if (!it->rig.booted) setup();
        it->rig.booted = true;
        do loop(); while (Serial.available());
    }
    set_outputs(&it->rig, it->pins[FLEX], it->pins[EXTEND], it->pins[POWER]);
}

extern "C" {
unsigned board_size() { return sizeof(board); }
void board_open(board *it, const char *) { it->eeprom = 0xFF; }
void board_close(board *) {}
void board_reset(board *it) { memset(it->pins, 0, sizeof it->pins); }

int board_exchange(board *it, uint32_t until_ms, const uint8_t *in, int n, char *out, int room) {
    current = it, eeprom = &it->eeprom, device = it->device, bci_stored = it->stored;
    Serial = {in, in, out, out + room - 1};
    for (run(it); it->rig.ms < until_ms; run(it)) pass_a_millisecond(&it->rig);
    Serial.in_end = in + n;
    if (n) run(it);
    it->device = device, it->stored = bci_stored;
    it->rig.light = it->pins[LIGHT], it->rig.armed = it->rig.booted && device.armed;
    return (int)(Serial.out - out);
}
}
