// The C interface of a compiled bench. compiled.py loads it, and base.py gives the contract.

// Defines WORDS, OBSERVE(top, out) and LOAD(top, contents) for this design, and CARD for a card.
#include "ports.h"

#include <cxxrtl/cxxrtl.h>

// CXXRTL asks of each register whether it has changed, which takes a fifth of a clock's time. With
// this observer the narrow ones are simply copied.
struct Unwatched : cxxrtl::observer {};
#define COPY(bits) \
    template <> template <> inline bool cxxrtl::wire<bits>::commit(Unwatched &) { \
        curr = next; \
        return false; \
    }
#define COPY_4(bits) COPY(bits + 1) COPY(bits + 2) COPY(bits + 3) COPY(bits + 4)
COPY_4(0) COPY_4(4) COPY_4(8) COPY_4(12) COPY_4(16) COPY_4(20) COPY_4(24) COPY_4(28)

#ifdef CARD
// CXXRTL shifts all of a value to get at a few of its bits, which would take half of a card's time,
// on its packets' headers. This slice reads only the chunks that it needs.
namespace cxxrtl {
template <size_t Bits, size_t Stop, size_t Start>
struct slice_expr<value<Bits>, Stop, Start> : expr_base<slice_expr<value<Bits>, Stop, Start>> {
    static constexpr size_t bits = Stop - Start + 1, first = Start / 32, shift = Start % 32;
    value<Bits> &whole;

    slice_expr(value<Bits> &whole) : whole(whole) {}
    CXXRTL_ALWAYS_INLINE void operator=(const value<bits> &to) {
        whole = whole.template blit<Stop, Start>(to);
    }
    CXXRTL_ALWAYS_INLINE operator value<bits>() const { return val(); }
    CXXRTL_ALWAYS_INLINE value<bits> val() const {
        value<bits> part;
        if (bits <= 32)  // with no loop, which is much quicker to compile
            part.data[0] = chunk(0);
        else
            for (size_t n = 0; n < part.chunks; n++)
                part.data[n] = chunk(n);
        part.data[part.chunks - 1] &= part.msb_mask;
        return part;
    }
    CXXRTL_ALWAYS_INLINE uint32_t chunk(size_t n) const {
        const uint64_t above = first + n < Stop / 32 ? whole.data[first + n + 1] : 0;
        return (above << 32 | whole.data[first + n]) >> shift;
    }
};
}  // namespace cxxrtl
#endif

#include "design.cc"

#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C" __attribute__((visibility("default")))
#endif

using Top = cxxrtl_design::p_top;

namespace {

// CXXRTL makes a port a value or a wire, as it sees fit.
template <size_t Bits> uint32_t &level(cxxrtl::value<Bits> &port) { return port.data[0]; }
template <size_t Bits> uint32_t &level(cxxrtl::wire<Bits> &port) { return port.curr.data[0]; }
template <size_t Bits> void drive(cxxrtl::value<Bits> &port, uint32_t to) { port.data[0] = to; }
template <size_t Bits> void drive(cxxrtl::wire<Bits> &port, uint32_t to) { port.next.data[0] = to; }

template <size_t Bits> void load(cxxrtl::memory<Bits> &memory, const uint32_t *&contents) {
    for (size_t row = 0; row < memory.depth; row++)
        for (auto &chunk : memory[row].data)
            chunk = *contents++;
}

void settle(Top &top) {
    do
        top.eval();
    while (top.commit());
}

template <class Port> void tick(Top &top, Port &clock, cxxrtl::value<1> &previous, bool one_pass) {
    if (!one_pass)
        settle(top);
    drive(clock, 1);
    top.eval();
    Unwatched unwatched;
    top.commit(unwatched);
    drive(clock, 0);
    drive(previous, 0);
}

}  // namespace

EXPORT Top *spwm_create(const uint32_t *contents) {
    Top &top = *new Top;
    LOAD(top, contents);
    settle(top);
    return &top;
}

EXPORT void spwm_destroy(Top *top) { delete top; }

// Returns the clocks that were run.
EXPORT size_t spwm_run(Top *design, size_t clocks, const uint32_t *sampled, size_t spi_changes,
                       const uint32_t *spi_clocks, const uint8_t *spi_levels, uint32_t watch,
                       size_t flash_size, const uint8_t *flash, uint32_t *observed, uint8_t *cipo,
                       const uint8_t *phy_edges, const uint16_t *phy_levels, uint16_t *sent,
                       uint32_t *sdram) {
    Top &top = *design;
    // With no feedback among the wires, one pass at the rising edge is the whole of a clock.
    const bool one_pass = top.eval();
    top.commit();
    const uint32_t before = level(top.p_observed0);
    size_t change = 0;
    for (size_t clock = 0; clock < clocks; clock++, observed += WORDS) {
        if (change < spi_changes && spi_clocks[change] == clock) {
            settle(top);
            do {
                cipo[change] = level(top.p_cipo);
                drive(top.p_select, spi_levels[change] & 1);
                drive(top.p_sck, spi_levels[change] >> 1 & 1);
                drive(top.p_copi, spi_levels[change] >> 2 & 1);
                settle(top);
            } while (++change < spi_changes && spi_clocks[change] == clock);
        }
#ifdef CARD
        for (unsigned edge = 0; edge < phy_edges[clock]; edge++) {
            drive(top.p_received, *phy_levels++);
            tick(top, top.p_phyclk, top.prev_p_phyclk, one_pass);
            *sent++ = level(top.p_sent);
        }
        uint32_t &cell = sdram[level(top.p_cell)];
        if (level(top.p_write))
            cell = level(top.p_written);
        drive(top.p_word, cell);
#endif
        const uint32_t address = level(top.p_address);
        drive(top.p_stored, address < flash_size ? flash[address] : 0xFF);
        drive(top.p_sampled, sampled[clock]);
        tick(top, top.p_clk, top.prev_p_clk, one_pass);
        OBSERVE(top, observed);
        if ((observed[0] ^ before) & watch)
            return clock + 1;
    }
    return clocks;
}
