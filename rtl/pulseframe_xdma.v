// A board behind Xilinx's XDMA, or any DMA engine that writes the memory itself: AXI4-Lite registers
// and an AXI4 read master on one side, and the pins of an active-matrix panel on the other.
// docs/rtl.md describes the ports, and docs/protocol.md the registers.
//
// The defaults are those of profiles/oled-25.toml, at up to 960 Hz, but with an emission switch: GATING.
`default_nettype none

module pulseframe_xdma #(
    parameter WIDTH = 1920,
    parameter HEIGHT = 1080,
    parameter CHANNELS = 3,
    parameter [31:0] LAYOUT = 0,  // as the register: 1 LSB first, 2 interleaved, 4 and 8 flips
    parameter WORD_BYTES = 16,    // a power of two, up to 128
    parameter integer STRIDE =    // by default the least
        (WIDTH * (LAYOUT[1] ? CHANNELS : 1) + 8 * WORD_BYTES - 1) / (8 * WORD_BYTES) * WORD_BYTES,
    parameter integer BURST_BYTES = WORD_BYTES < 16 ? 256 * WORD_BYTES : 4096,
    parameter SLOT_BITS = 7,         // the ring has 2**SLOT_BITS slots
    parameter [31:0] RING_BASE = 0,  // a multiple of 4,096, and the same for the DMA engine as for m_axi
    parameter CLOCK_HZ = 250_000_000,

    parameter PANEL_HZ = 100_000_000,
    parameter COLUMN_BITS = 64,         // shifted on each clock: a power of two, up to a word
    parameter ROW_CLOCKS = 96,          // the row time, in clocks of the panel
    parameter GAP_CLOCKS = 2,           // with no row selected, before the latch and again after it
    parameter LEAD_ROWS = 8,            // the longest pause of the memory that is bridged, in row times
    parameter GATING = 1,               // 0 for a panel that has no emission driver
    parameter [31:0] MIN_GATE = 10_000  // the shortest gate, in ns; it is raised to one row time
) (
    (* X_INTERFACE_INFO = "xilinx.com:signal:clock:1.0 aclk CLK" *)
    (* X_INTERFACE_PARAMETER = "ASSOCIATED_BUSIF s_axil:m_axi, ASSOCIATED_RESET aresetn" *)
    input wire aclk,
    input wire aresetn,

    // The registers.
    input  wire [11:0] s_axil_awaddr,
    input  wire [ 2:0] s_axil_awprot,
    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire [31:0] s_axil_wdata,
    input  wire [ 3:0] s_axil_wstrb,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    output wire [ 1:0] s_axil_bresp,
    output wire        s_axil_bvalid,
    input  wire        s_axil_bready,
    input  wire [11:0] s_axil_araddr,
    input  wire [ 2:0] s_axil_arprot,
    input  wire        s_axil_arvalid,
    output wire        s_axil_arready,
    output wire [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,
    output wire        s_axil_rvalid,
    input  wire        s_axil_rready,

    // The memory that holds the ring.
    output wire [             0:0] m_axi_arid,
    output wire [            31:0] m_axi_araddr,
    output wire [             7:0] m_axi_arlen,
    output wire [             2:0] m_axi_arsize,
    output wire [             1:0] m_axi_arburst,
    output wire                    m_axi_arlock,
    output wire [             3:0] m_axi_arcache,
    output wire [             2:0] m_axi_arprot,
    output wire [             3:0] m_axi_arqos,
    output wire [             3:0] m_axi_arregion,
    output wire                    m_axi_arvalid,
    input  wire                    m_axi_arready,
    input  wire [             0:0] m_axi_rid,
    input  wire [8*WORD_BYTES-1:0] m_axi_rdata,
    input  wire [             1:0] m_axi_rresp,
    input  wire                    m_axi_rlast,
    input  wire                    m_axi_rvalid,
    output wire                    m_axi_rready,

    // The panel. Each pin comes straight from a flip-flop on panel_clk, which need not be related to aclk.
    input  wire                   panel_clk,
    output wire [COLUMN_BITS-1:0] column_data,   // the first column in bit 0
    output wire                   column_shift,  // the column drivers take column_data
    output wire                   column_latch,  // they put the row that was shifted on the columns
    output wire                   row_start,     // the input of the row driver's shift register
    output wire                   row_clock,     // it shifts on the rise, and selects its row until the fall
    output wire                   emit_start,    // the input of the emission driver's, on the same clock
    output wire                   blank          // all rows must be dark
);
  localparam PARTS = LAYOUT[1] ? 1 : CHANNELS;
  localparam integer SIZE = $clog2(WORD_BYTES);
  localparam [7:0] STALLED_ROWS = 8'hcc;

  // The shortest plane has one row time to spare, which absorbs the drift between the two clocks.
  localparam [63:0] ROW_PS = 64'd1_000_000_000_000 * ROW_CLOCKS / (64'd1 * PANEL_HZ);
  localparam [63:0] ROW_NS = (ROW_PS + 999) / 1000, PLANE_NS = (ROW_PS * HEIGHT + ROW_PS + 999) / 1000;

  // Incrementing bursts of whole words under one ID, so they stay in order.
  assign {m_axi_arsize, m_axi_arburst, m_axi_arcache} = {SIZE[2:0], 2'b01, 4'b0011};
  assign {m_axi_arid, m_axi_arlock, m_axi_arprot, m_axi_arqos, m_axi_arregion} = 0;
  wire unused_inputs = &{s_axil_awprot, s_axil_arprot, m_axi_rid, m_axi_rresp[0], m_axi_rlast};

  wire rst = !aresetn;
  wire [7:0] reg_address;
  wire [31:0] reg_wdata, reg_rdata, core_rdata, stalled_rows;
  wire reg_write;
  wire [3:0] port_fault, fault;

  pulseframe_lite lite (
      .clk(aclk), .rst(rst),
      .awaddr(s_axil_awaddr), .awvalid(s_axil_awvalid), .awready(s_axil_awready),
      .wdata(s_axil_wdata), .wstrb(s_axil_wstrb), .wvalid(s_axil_wvalid), .wready(s_axil_wready),
      .bresp(s_axil_bresp), .bvalid(s_axil_bvalid), .bready(s_axil_bready),
      .araddr(s_axil_araddr), .arvalid(s_axil_arvalid), .arready(s_axil_arready),
      .rdata(s_axil_rdata), .rresp(s_axil_rresp), .rvalid(s_axil_rvalid), .rready(s_axil_rready),
      .reg_address(reg_address), .reg_wdata(reg_wdata), .reg_write(reg_write),
      .reg_rdata(reg_address == STALLED_ROWS ? stalled_rows : reg_rdata), .fault(port_fault)
  );

  pulseframe_errors errors (
      .clk(aclk), .rst(rst),
      .write_error(1'b0), .read_error(m_axi_rvalid && m_axi_rready && m_axi_rresp[1]),
      .reg_address(reg_address), .reg_write(reg_write), .core_rdata(core_rdata), .reg_rdata(reg_rdata),
      .port_fault(port_fault), .fault(fault)
  );

  wire [8*WORD_BYTES-1:0] word;
  wire [31:0] gate;
  wire [2:0] state;
  wire word_valid, asks, room, scan, busy, lit;
  assign m_axi_arvalid = asks && room;

  wire [15:0] unused_row;
  wire unused_first, unused_last, unused_filler, unused_blank, unused_scanning, unused_dark;

  pulseframe_core #(
      .WIDTH(WIDTH), .HEIGHT(HEIGHT), .CHANNELS(CHANNELS), .LAYOUT(LAYOUT), .STRIDE(STRIDE),
      .WORD_BYTES(WORD_BYTES), .BURST_BYTES(BURST_BYTES), .SLOT_BITS(SLOT_BITS), .RING_BASE(RING_BASE),
      .CLOCK_HZ(CLOCK_HZ), .ROW_CLOCKS(1), .DRIVERS_NS(PLANE_NS[31:0]),
      .GATING(GATING), .MIN_GATE(MIN_GATE > ROW_NS[31:0] ? MIN_GATE : ROW_NS[31:0])
  ) core (
      .clk(aclk), .rst(rst),
      .reg_address(reg_address), .reg_wdata(reg_wdata), .reg_write(reg_write), .reg_rdata(core_rdata), .fault(fault),
      .araddr(m_axi_araddr), .arlen(m_axi_arlen), .arvalid(asks), .arready(m_axi_arready && room),
      .rdata(m_axi_rdata), .rvalid(m_axi_rvalid), .rready(m_axi_rready),
      .row_tdata(word), .row_tuser(unused_first), .row_tlast(unused_last), .row_tvalid(word_valid),
      .row_tready(1'b1), .row_index(unused_row), .filler(unused_filler), .blank(unused_blank),
      .state(state), .scan(scan), .gate(gate), .scanning(unused_scanning), .dark(unused_dark),
      .drivers_busy(busy), .drivers_lit(lit)
  );

  pulseframe_panel #(
      .HEIGHT(HEIGHT), .PARTS(PARTS), .PART_BITS(WIDTH * CHANNELS / PARTS), .WORD_BITS(8 * WORD_BYTES),
      .COLUMN_BITS(COLUMN_BITS), .PANEL_HZ(PANEL_HZ), .ROW_CLOCKS(ROW_CLOCKS), .GAP_CLOCKS(GAP_CLOCKS),
      .LEAD_ROWS(LEAD_ROWS), .GATING(GATING)
  ) panel (
      .clk(aclk), .rst(rst),
      .state(state), .scan(scan), .gate(gate), .busy(busy), .lit(lit), .stalled_rows(stalled_rows),
      .room(room), .asked(m_axi_arvalid && m_axi_arready), .asked_length(m_axi_arlen),
      .word(word), .word_valid(word_valid),
      .panel_clk(panel_clk), .column_data(column_data), .column_shift(column_shift), .column_latch(column_latch),
      .row_start(row_start), .row_clock(row_clock), .emit_start(emit_start), .blank(blank)
  );
endmodule

`default_nettype wire
