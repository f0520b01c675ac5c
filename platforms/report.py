"""Figures from a netlist and from nextpnr's report."""

from __future__ import annotations

from collections import Counter, deque
from dataclasses import dataclass

from spwm.spec.aliases import Json
from spwm.spec.link import SPI_HZ
from spwm.spec.network import PHY_HZ

from .families import FpgaFamily

# How many of the report's logic cells each kind of synthesised cell takes. An iCE40's carry and
# flip-flop share the cell of the LUT beside them.
_LOGIC_CELLS = {"SB_LUT4": 1, "LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6}
_COMBINATIONAL = {"SB_LUT4", "SB_CARRY", "LUT4", "CCU2C", "PFUMX", "L6MUX21"}


@dataclass(frozen=True)
class ClockTiming:
    name: str  # "system", "spi" or "Ethernet"
    wanted_hz: int
    fmax_hz: int

    @property
    def margin(self) -> float:
        return self.fmax_hz / self.wanted_hz


def clock_timings(netlist: Json, placed: Json, clock_hz: int) -> dict[str, ClockTiming]:
    """Each clock's rate, and the most that it could be."""
    # A net may go by any of its names in the report.
    buffers = [cell for cell in netlist["cells"].values() if cell["type"] == "SB_GB"]
    spi_bits = [_bits(buffer, "output") for buffer in buffers]
    spi_nets = {name for name, net in netlist["netnames"].items() if net["bits"] in spi_bits}

    def timing(net: str, figures: Json) -> ClockTiming:
        fmax_hz = round(figures["achieved"] * 1e6)
        if net in spi_nets:
            return ClockTiming("spi", SPI_HZ, fmax_hz)
        if round(figures["constraint"] * 1e6) == PHY_HZ:
            return ClockTiming("Ethernet", PHY_HZ, fmax_hz)
        return ClockTiming("system", clock_hz, fmax_hz)

    # If two nets get one name, the slower comes last and stands.
    clocks = [timing(net, figures) for net, figures in placed["fmax"].items()]
    return {clock.name: clock for clock in sorted(clocks, key=lambda clock: -clock.fmax_hz)}


def resources_used(family: FpgaFamily, placed: Json) -> Json:
    counts = {name: placed["utilization"][kind] for name, kind in family.resources.items()}
    return {
        "sprams": 0,
        **{name: count["used"] for name, count in counts.items()},
        "available": {name: count["available"] for name, count in counts.items()},
    }


def cells_by_component(netlist: Json, logic_cells: int) -> dict[str, int]:
    """Shares out the logic cells, largest share first.

    Synthesis merges logic across components, so a LUT counts for the component of the nearest
    register or memory that it feeds. "board" is what feeds pins alone, and "packing" is what the
    placer adds for carry chains and constants.
    """
    cells = netlist["cells"]
    driver = {bit: name for name, cell in cells.items() for bit in _bits(cell, "output")}
    loads = Counter(bit for cell in cells.values() for bit in _bits(cell, "input"))
    labels = {name: cell["attributes"].get("component") for name, cell in cells.items()}
    components = sorted(set(filter(None, labels.values())), key=len, reverse=True)

    def by_name(name: str) -> str:
        """For a memory, which loses its label when it is mapped."""
        return next((c for c in components if name.startswith(f"controller.{c}.")), "board")

    owner = {
        name: labels[name] or by_name(name)
        for name, cell in cells.items()
        if cell["type"] not in _COMBINATIONAL
    }
    waiting = deque(sorted(owner, key=lambda name: owner[name] == "board"))
    while waiting:
        name = waiting.popleft()
        for bit in _bits(cells[name], "input"):
            if bit in driver and driver[bit] not in owner:
                owner[driver[bit]] = owner[name]
                waiting.append(driver[bit])

    shares: Counter[str] = Counter()
    for name, component in owner.items():
        cell = cells[name]
        shares[component] += _LOGIC_CELLS.get(cell["type"], 0)
        if cell["type"].startswith("SB_DFF"):
            (source,) = cell["connections"]["D"]
            from_lut = source in driver and cells[driver[source]]["type"] == "SB_LUT4"
            shares[component] += not (from_lut and loads[source] == 1)
    shares["packing"] = logic_cells - shares.total()
    return {component: count for component, count in shares.most_common() if count}


def _bits(cell: Json, direction: str) -> list[int]:
    return [
        bit
        for port, bits in cell["connections"].items()
        if cell["port_directions"][port] == direction
        for bit in bits
        if isinstance(bit, int)  # constants are strings
    ]
