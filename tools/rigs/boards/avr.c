/* A sketch on simavr, in simulated time. MCU names the chip: atmega328p or atmega2560. */
#include <stdlib.h>
#include <string.h>
#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#include "mechanism.h"

#define CYCLES_A_MS 16000
/* While the port is quiet, the processor is stalled for the rest of each millisecond. Its timers
 * run on, so the sketch sees only a slower loop(), and tests take a tenth of the time. */
#define QUIET_CYCLES 1200
#define BUSY_MS 6

/* The port and bit behind each of the Arduino's pins. */
static const struct { char port; int bit; } PINS[] = {
#ifdef MEGA
    [BUTTON] = {'E', 4}, {'E', 5}, {'G', 5}, {'E', 3}, {'H', 3}, {'H', 4}, [LIGHT] = {'B', 7},
#else
    [BUTTON] = {'D', 2}, {'D', 3}, {'D', 4}, {'D', 5}, {'D', 6}, {'D', 7}, [LIGHT] = {'B', 5},
#endif
};

typedef struct {
    mechanism rig;
    avr_t *avr;
    char *out, *out_end;
    uint32_t busy_until_ms;
} board;

static avr_irq_t *uart(board *it, int which) {
    return avr_io_getirq(it->avr, AVR_IOCTL_UART_GETIRQ('0'), which);
}

static void on_byte(avr_irq_t *irq, uint32_t byte, void *param) {
    board *it = param;
    (void)irq;
    if (it->out < it->out_end) *it->out++ = (char)byte;
    it->busy_until_ms = it->rig.ms + 2;
}

static bool output(board *it, int pin) {
    avr_ioport_state_t state;
    avr_ioctl(it->avr, AVR_IOCTL_IOPORT_GETSTATE(PINS[pin].port), &state);
    return (state.ddr & state.port) >> PINS[pin].bit & 1;
}

static avr_irq_t *input(board *it, int pin) {
    return avr_io_getirq(it->avr, AVR_IOCTL_IOPORT_GETIRQ(PINS[pin].port), PINS[pin].bit);
}

static void set_inputs(board *it) {
    avr_ioport_external_t levels = {0};
    /* Pins 2 and 3 could interrupt, and simavr would look at them on every cycle. Any reset turns
     * that on again, such as the watchdog's, by which Optiboot starts the sketch. */
    for (uint8_t line = 0; line < EXTINT_COUNT; line++)
        avr_extint_set_strict_lvl_trig(it->avr, line, 0);
    for (int pin = BUTTON; pin <= LIMIT; pin++) {
        char port = PINS[pin].port;
        bool level = input_level(&it->rig, pin);
        if (levels.name != port) levels = (avr_ioport_external_t){.name = port};
        levels.mask |= 1 << PINS[pin].bit;
        levels.value |= level << PINS[pin].bit;
        /* simavr passes on only changes of level, and any reset forgets the present ones. */
        input(it, pin)->flags |= IRQ_FLAG_INIT;
        avr_raise_irq(input(it, pin), level);
        /* Otherwise simavr lets the pull-ups win. */
        avr_ioctl(it->avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(port), &levels);
    }
}

static void run_a_millisecond(board *it) {
    avr_t *avr = it->avr;
    if (it->rig.ms >= it->rig.deaf_until_ms) {
        if (!it->rig.booted) it->busy_until_ms = it->rig.ms + BUSY_MS;
        it->rig.booted = true;
        avr_cycle_count_t end = (avr->cycle / CYCLES_A_MS + 1) * CYCLES_A_MS;
        /* A bootloader measures time by counting turns of a loop, so it is never stalled. */
        if (avr->reset_pc && avr->pc >= avr->reset_pc) it->busy_until_ms = it->rig.ms + BUSY_MS;
        avr_cycle_count_t stall = it->rig.ms < it->busy_until_ms ? end : avr->cycle + QUIET_CYCLES;
        set_inputs(it);
        while (avr->cycle < stall && avr_run(avr) != cpu_Crashed) continue;
        if (avr->cycle < end) avr->cycle = end;
    }
    set_outputs(&it->rig, output(it, FLEX), output(it, EXTEND), output(it, POWER));
    it->rig.light = output(it, LIGHT);
    pass_a_millisecond(&it->rig);
}

static void quiet(avr_t *avr, const int level, const char *format, va_list values) {
    (void)avr, (void)level, (void)format, (void)values;
}

unsigned board_size(void) { return sizeof(board); }

void board_reset(board *it) {
    uint32_t flags = 0; /* no echo to the console, and no sleeping in real time */
    avr_reset(it->avr);
    avr_ioctl(it->avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    /* Opening the port pulls the reset pin, and only then does a bootloader wait for an upload. */
    avr_regbit_set(it->avr, it->avr->reset_flags.extrf);
}

void board_open(board *it, const char *program) {
    elf_firmware_t firmware = {0};
    avr_global_logger_set(quiet);
    if (elf_read_firmware(program, &firmware)) abort();
    it->avr = avr_make_mcu_by_name(MCU);
    avr_init(it->avr);
    firmware.frequency = CYCLES_A_MS * 1000;
    avr_load_firmware(it->avr, &firmware);
    avr_irq_register_notify(uart(it, UART_IRQ_OUTPUT), on_byte, it);
}

/* Puts ``code`` at ``address``, and starts there after each reset, as the BOOTRST fuse does. */
void board_burn_bootloader(board *it, const uint8_t *code, int n, int address) {
    if (address + n > (int)it->avr->flashend + 1) abort();
    memcpy(it->avr->flash + address, code, n);
    it->avr->reset_pc = address;
    it->avr->codeend = it->avr->flashend;
}

void board_close(board *it) { avr_terminate(it->avr); }

/* Unlike native.cpp, this takes time to answer, so a reply comes with a later call. */
int board_exchange(board *it, uint32_t until_ms, const uint8_t *in, int n, char *out, int room) {
    it->out = out, it->out_end = out + room;
    while (it->rig.ms < until_ms) run_a_millisecond(it);
    if (n && it->rig.booted) {
        it->busy_until_ms = it->rig.ms + BUSY_MS;
        for (int index = 0; index < n; index++) avr_raise_irq(uart(it, UART_IRQ_INPUT), in[index]);
    }
    return (int)(it->out - out);
}
