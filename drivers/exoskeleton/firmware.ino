// Reference firmware for an exoskeleton, on an Arduino Uno. It gates the exoskeleton's own gait
// controller, which must walk while WALK is high, and stand and bear weight while it is low.
// "bci-rt device firmware" adds the device logic and the limits from driver.toml to this sketch.
//
// Every switch is normally closed, between its pin and ground. Pull WALK down with a resistor,
// because it floats while the board restarts.
#include "bci_arduino.h"

const uint8_t STOP_BUTTON = 2;
const uint8_t TRAVEL_SWITCHES = 4;  // the joints' and the walkway's end switches, in series
const uint8_t WALK = 5;

void setup() {
    pinMode(WALK, OUTPUT);
    pinMode(LED_BUILTIN, OUTPUT);
    pinMode(STOP_BUTTON, INPUT_PULLUP);
    pinMode(TRAVEL_SWITCHES, INPUT_PULLUP);
    bci_begin();
}

void loop() {
    bci_inputs inputs;
    inputs.stop_button = bci_is_open(STOP_BUTTON);
    inputs.at_home = false;
    inputs.at_limit = bci_is_open(TRAVEL_SWITCHES);
    digitalWrite(WALK, bci_service(inputs) == BCI_FORWARD);
    digitalWrite(LED_BUILTIN, device.armed);
}
