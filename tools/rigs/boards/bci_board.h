/* What a board that is not an AVR must add to the sketch. This one is native.cpp. */
extern uint8_t *eeprom;

static void bci_watchdog_start() {}
static void bci_watchdog_feed() {}
static uint8_t bci_load() { return *eeprom; }
static void bci_store(uint8_t byte) { *eeprom = byte; }
