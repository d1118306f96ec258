// Reference firmware for an exoskeleton, on an Arduino Uno R3. It gates the exoskeleton's own gait
// controller, which must walk while WALK and PERMIT are high, and else stand and bear weight.
// "bci-rt device firmware" adds the device logic and the limits from driver.toml to this sketch.
//
// Every switch is normally closed, between its pin and ground. Pull both outputs down with
// resistors, because they float while the board restarts.
#include "bci_arduino.h"

const uint8_t STOP_BUTTON = 2;
const uint8_t TRAVEL_SWITCHES = 4;  // the joints' and the walkway's end switches, in series
const uint8_t WALK = 5;
// A second wire to the controller. Without it, nothing can stop a WALK that has stuck high.
const uint8_t PERMIT = 7;

void setup() {
    pinMode(WALK, OUTPUT);
    pinMode(PERMIT, OUTPUT);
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
    bool walking = bci_service(inputs) == BCI_FORWARD;
    digitalWrite(WALK, walking);
    digitalWrite(PERMIT, walking);
    digitalWrite(LED_BUILTIN, bci_light(&device, millis()));
}
