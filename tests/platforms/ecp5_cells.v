// Stand-ins for the ECP5's cells, as Lattice describes them. A setting that they don't model is an
// error. Nothing drives the global reset, so there is no GSR.
`timescale 1ps / 1ps

// With CLKOP as the feedback. CLKOS runs at twice its rate until the loop locks, at LOCK_PS.
module EHXPLLL (input CLKI, CLKFB, RST, STDBY, output CLKOP, output reg CLKOS, LOCK);
    parameter CLKI_DIV = 1, CLKFB_DIV = 1, CLKOP_DIV = 8, CLKOS_DIV = 8, FEEDBK_PATH = "CLKOP";
    parameter CLKOP_ENABLE = "ENABLED", CLKOS_ENABLE = "DISABLED";
    parameter CLKOP_CPHASE = 0, CLKOS_CPHASE = 0;

    // It has no other load, so it need not run at its true rate.
    assign CLKOP = LOCK;

    initial {CLKOS, LOCK} = 0;
    real first, detector, vco, next;  // in ps
    initial begin
        @(posedge CLKI) first = $time;
        @(posedge CLKI) detector = ($time - first) * CLKI_DIV;
        vco = detector / CLKFB_DIV / CLKOP_DIV;
        if (vco < 1250 || vco > 2500) $display("error: the VCO is outside 400 to 800 MHz");
        if (detector > 320_000) $display("error: the phase detector is below 3.125 MHz");
        if (FEEDBK_PATH != "CLKOP" || CLKOP_ENABLE != "ENABLED" || CLKOS_ENABLE != "ENABLED")
            $display("error: the PLL's outputs are not set up");
        wait (RST === 0 && STDBY === 0);
        while ($time < `LOCK_PS) #(vco * CLKOS_DIV / 4) CLKOS = ~CLKOS;
        #1000 LOCK = 1;
        #1 if (CLKFB !== CLKOP) $display("error: the PLL's loop is open");
        next = $time;
        forever begin
            next += vco * CLKOS_DIV / 2;
            #(next - $time) CLKOS = ~CLKOS;
        end
    end
endmodule

// Unlike Yosys's model it sleeps while it has nothing to change, which is much quicker.
module TRELLIS_FF (input CLK, LSR, CE, DI, output reg Q);
    parameter GSR = "ENABLED", CEMUX = "1", CLKMUX = "CLK", LSRMUX = "LSR";
    parameter SRMODE = "LSR_OVER_CE", REGSET = "RESET";

    wire enabled = CEMUX == "1" ? 1 : CEMUX == "INV" ? ~CE : CE;
    wire next = LSR ? REGSET == "SET" : enabled ? DI : Q;
    initial begin
        Q = REGSET == "SET";
        if (CLKMUX != "CLK" || LSRMUX != "LSR" || CEMUX == "0")
            $display("error: %m has a setting that is not modelled");
        forever wait (next !== Q) @(posedge CLK) Q <= next;
    end
    if (SRMODE == "ASYNC") always @(posedge LSR) Q <= REGSET == "SET";
endmodule

module DELAYG (input A, output reg Z);
    parameter DEL_MODE = "USER_DEFINED", DEL_VALUE = 0;
    always begin
        Z <= #(25 * DEL_VALUE) A;
        @(A);
    end
endmodule

// The levels at a rising edge and at the falling edge after it come out at the next rising edge.
module IDDRX1F (input D, SCLK, RST, output reg Q0, Q1);
    initial {Q0, Q1} = 0;
    reg rose = 0, fell = 0;
    always @(posedge SCLK) {Q1, Q0, rose} <= RST ? 0 : {fell, rose, D};
    always @(negedge SCLK) fell <= RST ? 0 : D;
endmodule

// What a rising edge takes is sent from the second one after it: D0, and D1 once the clock falls.
module ODDRX1F (input D0, D1, SCLK, RST, output reg Q = 0);
    reg [1:0] taken = 0, waiting = 0;
    reg second = 0;
    always @(posedge SCLK) {second, Q, waiting, taken} <= RST ? 0 : {waiting, taken, D1, D0};
    always @(negedge SCLK) Q <= second;
endmodule

// With no registers. Here and below, the bench gathers each numbered set of pins into a bus.
module MULT18X18D (input [17:0] A, B, C, input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, output [35:0] P);
    wire [35:0] a = {{18{SIGNEDA & A[17]}}, A}, b = {{18{SIGNEDB & B[17]}}, B};
    assign P = SOURCEA | SOURCEB ? 'x : a * b;
endmodule

// 2,048 bytes of nine bits. Widths under nine leave out each ninth bit. At width 36 port A only
// writes and port B only reads, with the data pins of both. From width 18 on, the lowest address
// pins choose the bytes to write.
module DP16KD (
    input CLKA, CEA, OCEA, WEA, RSTA, CLKB, CEB, OCEB, WEB, RSTB,
    input [2:0] CSA, CSB,
    input [13:0] ADA, ADB,
    input [17:0] DIA, DIB,
    output reg [17:0] DOA, DOB
);
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, REGMODE_A = "NOREG", REGMODE_B = "NOREG";
    parameter WRITEMODE_A = "NORMAL", WRITEMODE_B = "NORMAL", CLKAMUX = "CLKA", CLKBMUX = "CLKB";
    parameter CSDECODE_A = "0b000", CSDECODE_B = "0b000";
    parameter RESETMODE = "SYNC", ASYNC_RESET_RELEASE = "SYNC", GSR = "ENABLED";
    parameter CONTENTS = "";  // a file of INITVAL_00 to INITVAL_3F

    reg [319:0] initial_values [0:63];
    reg [8:0] bytes [0:2047];
    initial begin
        {DOA, DOB} = 0;
        $readmemb(CONTENTS, initial_values);
        for (integer i = 0; i < 2048; i++)
            bytes[i] = initial_values[i / 32][i % 32 / 2 * 20 + i % 2 * 9 +: 9];
        if (REGMODE_A != "NOREG" || REGMODE_B != "NOREG" || CLKAMUX != "CLKA" || CLKBMUX != "CLKB"
            || CSDECODE_A != "0b000" || CSDECODE_B != "0b000")
            $display("error: %m has a setting that is not modelled");
    end
    always @(posedge RSTA, posedge RSTB) #1 if (RSTA | RSTB) $display("error: %m is reset");

    function [35:0] read(input integer width, input [13:0] address);
        case (width)
            36: read = {bytes[{address[13:5], 2'd3}], bytes[{address[13:5], 2'd2}],
                        bytes[{address[13:5], 2'd1}], bytes[{address[13:5], 2'd0}]};
            18: read = {bytes[{address[13:4], 1'd1}], bytes[{address[13:4], 1'd0}]};
            9: read = bytes[address[13:3]];
            default: read = bytes[address[13:3]] >> address[2:0] / width * width & (1 << width) - 1;
        endcase
    endfunction

    task write(input integer width, input [13:0] address, input [35:0] data);
        if (width == 9) bytes[address[13:3]] <= data;
        else if (width < 9)
            for (integer i = 0; i < width; i++)
                bytes[address[13:3]][address[2:0] / width * width + i] <= data[i];
        else
            for (integer i = 0; i < width / 9; i++)
                if (address[i]) bytes[address[13:3] & -(width / 9) | i] <= data[9 * i +: 9];
    endtask

    // A port's own output while it writes.
    function [17:0] meanwhile(input [127:0] mode, input [17:0] held, old, written);
        meanwhile = mode == "READBEFOREWRITE" ? old : mode == "WRITETHROUGH" ? written : held;
    endfunction

    wire a_on = CEA && CSA == 0, b_on = CEB && CSB == 0;

    always @(posedge CLKA) if (a_on) begin
        if (WEA) write(DATA_WIDTH_A, ADA, {DIB, DIA});
        if (DATA_WIDTH_A < 36 && DATA_WIDTH_B < 36) begin
            if (WEA) DOA <= meanwhile(WRITEMODE_A, DOA, read(DATA_WIDTH_A, ADA), DIA);
            else DOA <= read(DATA_WIDTH_A, ADA);
        end
    end
    always @(posedge CLKB) if (b_on) begin
        if (WEB) write(DATA_WIDTH_B, ADB, DIB);
        if (WEB) DOB <= meanwhile(WRITEMODE_B, DOB, read(DATA_WIDTH_B, ADB), DIB);
        else if (DATA_WIDTH_B == 36) {DOB, DOA} <= read(36, ADB);
        else DOB <= read(DATA_WIDTH_B, ADB);
    end
endmodule
