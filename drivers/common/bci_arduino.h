/* Joins the device logic to the serial port, clock and hardware watchdog of an AVR Arduino. */
#ifndef BCI_ARDUINO_H
#define BCI_ARDUINO_H

#include <Arduino.h>
#include <avr/wdt.h>

#include "bci_device.h"
#include "bci_driver.h"

static bci_device device;

/* Call last in setup(), once the motor's pins are safe. */
static void bci_begin() {
    /* If loop() hangs, the board restarts: disarmed, and with its safe action. */
    wdt_enable(WDTO_120MS);
    Serial.begin(BCI_BAUD, BCI_SERIAL_FORMAT);
    bci_init(&device, millis());
}

/* Call on every loop(), and do what it gives. It never waits. */
static bci_drive bci_service(bci_inputs inputs) {
    wdt_reset();
    /* One byte a turn, so that no flood of input can keep the limits from being checked. */
    if (Serial.available() && bci_receive(&device, millis(), Serial.read())) {
        /* A reply that does not fit is dropped, and the host asks again. */
        if (Serial.availableForWrite() >= (int)strlen(device.reply)) Serial.write(device.reply);
    }
    return bci_update(&device, millis(), inputs);
}

/* For a normally closed switch to ground: a cut wire reads the same as a tripped switch. */
static bool bci_is_open(uint8_t pin) { return digitalRead(pin) == HIGH; }

#endif
