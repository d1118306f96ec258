// Reference firmware for a hand orthosis: one linear actuator on an H-bridge, on an Arduino Uno R3.
// "bci-rt device firmware" adds the device logic and the limits from driver.toml to this sketch.
//
// Every switch is normally closed, between its pin and ground. Pull the three motor pins down with
// resistors, because they float while the board restarts.
#include "bci_arduino.h"

const uint8_t STOP_BUTTON = 2;
const uint8_t HAND_OPEN_SWITCH = 3;
const uint8_t HAND_CLOSED_SWITCH = 4;
const uint8_t MOTOR_FLEX = 5;
const uint8_t MOTOR_EXTEND = 6;
// A relay in the motor's supply. Without it, nothing can stop an H-bridge that has shorted.
const uint8_t MOTOR_POWER = 7;

void setup() {
    pinMode(MOTOR_FLEX, OUTPUT);
    pinMode(MOTOR_EXTEND, OUTPUT);
    pinMode(MOTOR_POWER, OUTPUT);
    pinMode(LED_BUILTIN, OUTPUT);
    pinMode(STOP_BUTTON, INPUT_PULLUP);
    pinMode(HAND_OPEN_SWITCH, INPUT_PULLUP);
    pinMode(HAND_CLOSED_SWITCH, INPUT_PULLUP);
    bci_begin();
}

void loop() {
    bci_inputs inputs;
    inputs.stop_button = bci_is_open(STOP_BUTTON);
    inputs.at_home = bci_is_open(HAND_OPEN_SWITCH);
    inputs.at_limit = bci_is_open(HAND_CLOSED_SWITCH);
    bci_drive drive = bci_service(inputs);

    // Off before on, so that the two pins are never high together.
    if (drive != BCI_BACK) digitalWrite(MOTOR_EXTEND, LOW);
    digitalWrite(MOTOR_FLEX, drive == BCI_FORWARD);
    if (drive == BCI_BACK) digitalWrite(MOTOR_EXTEND, HIGH);
    digitalWrite(MOTOR_POWER, drive != BCI_HOLD);
    digitalWrite(LED_BUILTIN, bci_light(&device, millis()));
}
