/* Joins the device logic to the serial port, clock, hardware watchdog and EEPROM of an Arduino. */
#ifndef BCI_ARDUINO_H
#define BCI_ARDUINO_H

#include <Arduino.h>

#include "bci_device.h"
#include "bci_driver.h"

#if defined(__AVR__)
#include <avr/eeprom.h>
#include <avr/wdt.h>

static void bci_watchdog_start() { wdt_enable(WDTO_120MS); }
static void bci_watchdog_feed() { wdt_reset(); }

/* A grasp stores twice, and a cell lasts 100,000 writes. So the byte is the XOR of many cells, of
 * which any one can change it. An odd number of new cells gives 0xFF. */
#define BCI_CELLS 63
static uint8_t *bci_cell(uint8_t index) { return (uint8_t *)E2END - index; }

static uint8_t bci_load() {
    uint8_t byte = 0;
    for (uint8_t index = 0; index < BCI_CELLS; index++) byte ^= eeprom_read_byte(bci_cell(index));
    return byte;
}

static void bci_store(uint8_t byte) {
    uint8_t *cell = bci_cell(millis() % BCI_CELLS);
    eeprom_update_byte(cell, eeprom_read_byte(cell) ^ bci_load() ^ byte);
    eeprom_busy_wait();
}
#elif __has_include("bci_board.h")
#include "bci_board.h" /* the same four functions, for your board */
#else
#error "This sketch suits AVR boards: Uno R3, Nano, Mega. For another, add bci_board.h (docs/devices.md)."
#endif

static bci_device device;
static uint8_t bci_stored;

/* Call last in setup(), once the motor's pins are safe. */
static void bci_begin() {
    /* If loop() hangs, the board restarts: disarmed, and with its safe action. */
    bci_watchdog_start();
    Serial.begin(BCI_BAUD, BCI_SERIAL_FORMAT);
    bci_stored = bci_load();
    bci_init(&device, millis(), bci_stored);
}

/* Call on every loop(), and do what it gives. It waits only for the EEPROM, about 4 ms. */
static bci_drive bci_service(bci_inputs inputs) {
    bci_watchdog_feed();
    /* One byte a turn, so that no flood of input can keep the limits from being checked. */
    if (Serial.available() && bci_receive(&device, millis(), Serial.read())) {
        /* A reply that does not fit is dropped, and the host asks again. */
        if (Serial.availableForWrite() >= (int)strlen(device.reply)) Serial.write(device.reply);
    }
    bci_drive drive = bci_update(&device, millis(), inputs);
    if (bci_kept(&device) != bci_stored) bci_store(bci_stored = bci_kept(&device));
    return drive;
}

/* For a normally closed switch to ground: a cut wire reads the same as a tripped switch. */
static bool bci_is_open(uint8_t pin) { return digitalRead(pin) == HIGH; }

#endif
