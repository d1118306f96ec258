/* As much of an Arduino as the sketches use, for native.cpp. */
#include <stdint.h>
#include <string.h>

enum { LOW, HIGH, OUTPUT, INPUT_PULLUP, SERIAL_8N1, LED_BUILTIN = 13 };

uint32_t millis();
void pinMode(uint8_t pin, int mode);
int digitalRead(uint8_t pin);
void digitalWrite(uint8_t pin, int level);

struct Uart {
    const uint8_t *in, *in_end;
    char *out, *out_end;

    void begin(uint32_t, int) {}
    bool available() { return in < in_end; }
    uint8_t read() { return *in++; }
    int availableForWrite() { return (int)(out_end - out); }
    void write(const char *text) { out = stpcpy(out, text); }
};
extern Uart Serial;
