// A Colorlight round the synthesised design: its oscillator, a PHY, the SDRAM, a host on the UART
// and a recorder on the panel's pins.
`timescale 1ps / 1ps

module bench;
    // A wire for each pin, the design's instance, and macros that name the board's signals.
    `include "socket.vh"

    reg oscillator = 0;
    always #20_000 oscillator = ~oscillator;
    assign `OSCILLATOR = oscillator;

    wire [13:0] panel = `PANEL;
    reg [13:0] recorded = 'x;
    always begin
        #1;  // lets the changes of one instant settle
        if (panel !== recorded || $time == 1)
            $display("pins %0d %d %d %d %d %d",
                     $time, panel[0], panel[1], panel[2], panel[7:3], panel[13:8]);
        recorded = panel;
        @(panel);
    end

    always begin
        #1 if (`LEFT_ALONE !== 3'bzzz) $display("error: the PHYs' reset, MDC or MDIO is driven");
        @(`LEFT_ALONE);
    end

    initial #(`END_PS) $finish;

`ifdef NETWORK
    phy phy (`RX_CLOCK, `RX_CONTROL, `RX_DATA, `TX_CLOCK, `TX_CONTROL, `TX_DATA);
    memory memory (`SDRAM_CLOCK, `RAS_N, `CAS_N, `WE_N, `BANK, `ADDRESS, `DQ);
`else
    host host (`UART_RX, `UART_TX);
`endif
endmodule

`ifdef NETWORK
// Plays sent.hex, a byte and its RX_DV for each clock, and prints each byte that it is given. Its
// clock then stops, which the card must not mind, and which makes the rest quicker.
module phy (
    output reg rx_clock = 0, output reg rx_control = 0, output reg [3:0] rx_data = 0,
    input tx_clock, tx_control, input [3:0] tx_data
);
    localparam real HALF = 4000 * (1 - 100e-6);
    // The PHY delays both clocks by 2 ns. The FPGA's clock tree delays the receive clock again,
    // which DELAYG is there to make up for. Yosys's cells have no delay, so that is added here.
    localparam PHY_DELAY = 2000, CLOCK_TREE = 2000;
    localparam SKEW = 500;  // RGMII lets data change so long before or after its time

    reg [8:0] sent [0:`SENT_LENGTH - 1];
    reg [8:0] now;
    real next = 1234;

    task half(input level, input [4:0] pins);
        next += HALF;
        #(next - $time);
        rx_clock <= #(SKEW + PHY_DELAY + CLOCK_TREE) level;
        if ({rx_control, rx_data} !== pins) begin
            {rx_control, rx_data} = {rx_control, rx_data} ^ ({rx_control, rx_data} ^ pins) & 5'bx;
            {rx_control, rx_data} <= #(2 * SKEW) pins;
        end
    endtask

    initial begin
        $readmemh("sent.hex", sent);
        for (integer i = 0; i < `SENT_LENGTH; i++) begin
            // Between frames the data pins tell of a gigabit link in full duplex.
            now = sent[i][8] ? sent[i] : 9'h0dd;
            half(1, {now[8], now[3:0]});
            half(0, {now[8], now[7:4]});
        end
    end

    reg [4:0] low;
    reg in_frame = 0;
    always @(posedge tx_clock) #PHY_DELAY low = {tx_control, tx_data};
    always @(negedge tx_clock) #PHY_DELAY if ($time > 2 * PHY_DELAY) begin
        if (low[4] !== tx_control || ^low === 1'bx) $display("error: TX_ER at %0d ps", $time);
        if (low[4]) $display("tx %0d", {tx_data, low[3:0]});
        else if (in_frame) $display("tx end");
        in_frame = low[4];
    end
endmodule

// The project's SDRAM model, with its contents and the timing of its pins at CAS latency 2.
module memory (input clock, ras_n, cas_n, we_n, input [1:0] bank, input [10:0] address,
               inout [31:0] dq);
    localparam SETUP = 2000, HOLD = 1000, ACCESS = 6000, OUTPUT_HOLD = 2500;

    reg [31:0] contents [0:(1 << 20) - 1];
    wire [31:0] dq_out, written, broken;
    wire [19:0] place;
    wire driving, write;
    reg [31:0] word = 0, out = 'z;
    assign dq = out;

    // Two drivers that agree leave no trace on a wire, so the FPGA's cell says when it drives.
    sdram sdram (
        .clk(clock), .rst(1'b0), .ras_n(ras_n), .cas_n(cas_n), .we_n(we_n), .bank(bank[0]),
        .address(address), .dq_in(dq), .driven(`DQ_DRIVEN), .dq_out(dq_out), .driving(driving),
        .\cell (place), .write(write), .written(written), .word(word), .broken(broken[`RULES-1:0])
    );

    wire [2:0] command = {ras_n, cas_n, we_n};
    time rose = 0, changed = 0;
    always @(command, bank, address, dq & {32{`DQ_DRIVEN}}) begin
        changed = $time;
        if (rose && $time < rose + HOLD) $display("error: SDRAM hold at %0d ps", $time);
    end
    always @(posedge clock) if (clock === 1) begin
        rose = $time;
        if (command !== 3'b111) begin
            $display("sdram %0d %b", $time, command);
            if ($time < changed + SETUP) $display("error: SDRAM setup at %0d ps", $time);
            if (^{command, address, bank} === 1'bx || bank[1])
                $display("error: SDRAM pins at %0d ps", $time);
        end
        #1;
        if (broken[`RULES-1:0] !== 0) $display("broken %0d %b", $time, broken[`RULES-1:0]);
        if (write) contents[place] = written;
        else if (command === 3'b101 && contents[place] === 'x) contents[place] = $random;
        word = contents[place];
        if (driving || out !== 'z) begin
            out <= #OUTPUT_HOLD 'x;
            out <= #ACCESS driving ? dq_out : 'z;
        end
    end

    // It is always selected, so what it sees before its clock starts matters too.
    initial #1 $display("power-up %b %b", command, dq);
endmodule

`else
// Sends sent.hex, and prints each byte that comes back.
module host (output reg tx = 1'bz, input rx);
    localparam real BIT = 1e12 / `BAUD;

    reg [7:0] sent [0:`SENT_LENGTH - 1];
    initial begin
        $readmemh("sent.hex", sent);
        #(`SEND_PS);
        for (integer i = 0; i < 10 * `SENT_LENGTH; i++) begin
            tx = {1'b1, sent[i / 10], 1'b0} >> i % 10;
            #BIT;
        end
    end

    reg [7:0] heard;
    initial #(`SEND_PS) forever begin
        @(negedge rx) #(BIT / 2);
        repeat (8) #BIT heard = {rx, heard[7:1]};
        #BIT $display("%0s %0d", rx === 1 ? "uart" : "error", heard);
    end
endmodule
`endif
