// What all top levels share: the registers, the scan clock, and the reading of slots.
`default_nettype none

module pulseframe_core #(
    parameter WIDTH = 320,
    parameter HEIGHT = 240,
    parameter CHANNELS = 1,
    parameter [31:0] LAYOUT = 1,
    parameter STRIDE = 40,
    parameter WORD_BYTES = 4,
    parameter BURST_BYTES = 64,
    parameter SLOT_BITS = 8,
    parameter [31:0] RING_BASE = 0,
    parameter CLOCK_HZ = 100_000_000,
    parameter ROW_CLOCKS = 100,
    parameter GATING = 0,
    parameter [31:0] MIN_GATE = 1000,
    parameter [31:0] DRIVERS_NS = 0  // the shortest plane, where the drivers set it and not ROW_CLOCKS
) (
    input wire clk,
    input wire rst,

    input  wire [ 7:0] reg_address,
    input  wire [31:0] reg_wdata,
    input  wire        reg_write,
    output wire [31:0] reg_rdata,
    input  wire [ 3:0] fault,  // a fault code for one clock, and otherwise 0

    output wire [            31:0] araddr,
    output wire [             7:0] arlen,
    output wire                    arvalid,
    input  wire                    arready,
    input  wire [8*WORD_BYTES-1:0] rdata,
    input  wire                    rvalid,
    output wire                    rready,

    output wire [8*WORD_BYTES-1:0] row_tdata,
    output wire                    row_tuser,
    output wire                    row_tlast,
    output wire                    row_tvalid,
    input  wire                    row_tready,
    output wire [            15:0] row_index,
    output wire                    filler,
    output wire                    blank,

    // For drivers that time the light themselves, and run behind the reading.
    output wire [ 2:0] state,         // as the register
    output wire        scan,          // for one clock: a plane starts
    output wire [31:0] gate,          // of that plane, in ns; 0 for its whole period
    output wire        scanning,      // its rows are being read
    output wire        dark,          // `blank` without the gate
    input  wire        drivers_busy,  // the next plane must wait
    input  wire        drivers_lit    // the last plane still shines, so the host is not yet told "done"
);
    localparam PARTS = LAYOUT[1] ? 1 : CHANNELS;  // rows in memory for each row of the panel
  localparam PART_BITS = WIDTH * CHANNELS / PARTS;
  localparam SLOT_BYTES = (STRIDE * HEIGHT * PARTS + 4095) / 4096 * 4096;
  localparam [63:0] CLOCK_PERIOD = (64'd1_000_000_000 << 32) / (64'd1 * CLOCK_HZ);  // ns, 32.32
  localparam [63:0] SCAN_NS = (CLOCK_PERIOD * HEIGHT * ROW_CLOCKS) >> 32;
  localparam [31:0] MIN_PERIOD = DRIVERS_NS > SCAN_NS[31:0] ? DRIVERS_NS : SCAN_NS[31:0];
  localparam [2:0] RUNNING = 2, DONE = 5;

  wire enable, start, ended, push, queue_full;
  wire [63:0] run_period;
  wire [SLOT_BITS:0] run_slots, run_cycle;
  wire [31:0] run_gate, run_repeat, hold_ms, read, planes, underruns, fillers, timeouts, late;

  pulseframe_registers #(
      .WIDTH(WIDTH), .HEIGHT(HEIGHT), .CHANNELS(CHANNELS), .LAYOUT(LAYOUT), .STRIDE(STRIDE),
      .WORD_BYTES(WORD_BYTES), .BURST_BYTES(BURST_BYTES), .SLOT_BITS(SLOT_BITS),
      .RING_BASE(RING_BASE), .MIN_PERIOD(MIN_PERIOD), .GATING(GATING), .MIN_GATE(MIN_GATE)
  ) registers (
      .clk(clk), .rst(rst),
      .address(reg_address), .wdata(reg_wdata), .write(reg_write), .rdata(reg_rdata), .link_fault(fault),
      .enable(enable), .start(start), .ended(ended), .hold_ms(hold_ms),
      .push(push), .queue_full(queue_full),
      .run_period(run_period), .run_slots(run_slots), .run_cycle(run_cycle), .run_repeat(run_repeat),
      .state(state == DONE && drivers_lit ? RUNNING : state),
      .read(read), .planes(planes), .underruns(underruns), .fillers(fillers),
      .timeouts(timeouts), .late(late), .run_gate(run_gate)
  );

  wire shine;
  assign blank = GATING != 0 ? !shine : dark;
  wire [SLOT_BITS-1:0] slot;
  wire [63:0] unused_period;

  pulseframe_sequencer #(
      .SLOT_BITS(SLOT_BITS), .CLOCK_PERIOD(CLOCK_PERIOD), .CLOCKS_PER_MS(CLOCK_HZ / 1000)
  ) sequencer (
      .clk(clk), .enable(enable && !rst), .start(start), .ended(ended), .hold_ms(hold_ms),
      .push(push), .queue_full(queue_full),
      .run_period(run_period), .run_slots(run_slots), .run_cycle(run_cycle), .run_repeat(run_repeat),
      .scan(scan), .slot(slot), .scanning(scanning || drivers_busy), .filler(filler), .blank(dark),
      .state(state), .read(read), .planes(planes), .underruns(underruns), .fillers(fillers),
      .timeouts(timeouts), .late(late), .run_gate(run_gate), .shine(shine),
      .period(unused_period), .gate(gate)
  );

  pulseframe_rows #(
      .HEIGHT(HEIGHT), .PARTS(PARTS), .PART_WORDS((PART_BITS + 8 * WORD_BYTES - 1) / (8 * WORD_BYTES)),
      .LSB_FIRST(LAYOUT[0]), .STRIDE(STRIDE), .WORD_BYTES(WORD_BYTES), .BURST_BYTES(BURST_BYTES),
      .SLOT_BITS(SLOT_BITS), .SLOT_BYTES(SLOT_BYTES), .RING_BASE(RING_BASE), .ROW_CLOCKS(ROW_CLOCKS)
  ) rows (
      .clk(clk), .rst(rst), .scan(scan), .slot(slot), .scanning(scanning),
      .araddr(araddr), .arlen(arlen), .arvalid(arvalid), .arready(arready),
      .rdata(rdata), .rvalid(rvalid), .rready(rready),
      .tdata(row_tdata), .tuser(row_tuser), .tlast(row_tlast), .tvalid(row_tvalid), .tready(row_tready),
      .row(row_index)
  );
endmodule

`default_nettype wire
