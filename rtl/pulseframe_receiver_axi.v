// A board behind a byte stream, with AXI4's full signal set under the names that vendors' tools infer.
// Messages come in, a ring of planes lies in an external memory, and rows go out. docs/rtl.md describes the ports.
//
// The defaults are those of profiles/small-fpga.toml, but for GATING, which the row drivers must suit.
`default_nettype none

module pulseframe_receiver_axi #(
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
    parameter [31:0] MIN_GATE = 1000
) (
    (* X_INTERFACE_INFO = "xilinx.com:signal:clock:1.0 aclk CLK" *)
    (* X_INTERFACE_PARAMETER = "ASSOCIATED_BUSIF s_axis_link:m_axis_link:m_axi:m_axis_video, ASSOCIATED_RESET aresetn" *)
    input wire aclk,
    input wire aresetn,

    // The bytes from and to the host. While link_up is low, the parser waits for a new host.
    input  wire       link_up,
    input  wire [7:0] s_axis_link_tdata,
    input  wire       s_axis_link_tvalid,
    output wire       s_axis_link_tready,
    output wire [7:0] m_axis_link_tdata,
    output wire       m_axis_link_tvalid,
    input  wire       m_axis_link_tready,

    // The memory that holds the ring.
    output wire [             0:0] m_axi_awid,
    output wire [            31:0] m_axi_awaddr,
    output wire [             7:0] m_axi_awlen,
    output wire [             2:0] m_axi_awsize,
    output wire [             1:0] m_axi_awburst,
    output wire                    m_axi_awlock,
    output wire [             3:0] m_axi_awcache,
    output wire [             2:0] m_axi_awprot,
    output wire [             3:0] m_axi_awqos,
    output wire [             3:0] m_axi_awregion,
    output wire                    m_axi_awvalid,
    input  wire                    m_axi_awready,
    output wire [8*WORD_BYTES-1:0] m_axi_wdata,
    output wire [  WORD_BYTES-1:0] m_axi_wstrb,
    output wire                    m_axi_wlast,
    output wire                    m_axi_wvalid,
    input  wire                    m_axi_wready,
    input  wire [             0:0] m_axi_bid,
    input  wire [             1:0] m_axi_bresp,
    input  wire                    m_axi_bvalid,
    output wire                    m_axi_bready,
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

    // The row drivers, with the first pixel of a word in bit 0.
    output wire [8*WORD_BYTES-1:0] m_axis_video_tdata,
    output wire [             0:0] m_axis_video_tuser,
    output wire                    m_axis_video_tlast,
    output wire                    m_axis_video_tvalid,
    input  wire                    m_axis_video_tready,
    output wire [            15:0] row_index,
    output wire                    filler,  // the plane fills an underrun
    output wire                    blank    // the panel must be dark
);
  localparam SLOT_BYTES = (STRIDE * HEIGHT * (LAYOUT[1] ? 1 : CHANNELS) + 4095) / 4096 * 4096;
  localparam integer SIZE = $clog2(WORD_BYTES);

  // Incrementing bursts of whole words under one ID, so they stay in order. A write is modifiable but
  // not bufferable: its response must mean that the reads will see it.
  assign {m_axi_awsize, m_axi_awburst, m_axi_awcache} = {SIZE[2:0], 2'b01, 4'b0010};
  assign {m_axi_arsize, m_axi_arburst, m_axi_arcache} = {SIZE[2:0], 2'b01, 4'b0011};
  assign {m_axi_awid, m_axi_awlock, m_axi_awprot, m_axi_awqos, m_axi_awregion} = 0;
  assign {m_axi_arid, m_axi_arlock, m_axi_arprot, m_axi_arqos, m_axi_arregion} = 0;
  assign {m_axi_wstrb, m_axi_bready} = {WORD_BYTES + 1{1'b1}};
  wire unused_inputs = &{m_axi_bid, m_axi_bresp[0], m_axi_rid, m_axi_rresp[0], m_axi_rlast};

  wire rst = !aresetn;
  wire [7:0] reg_address;
  wire [31:0] reg_wdata, reg_rdata, core_rdata;
  wire reg_write;
  wire [3:0] link_fault, fault;

  pulseframe_link #(
      .WORD_BYTES(WORD_BYTES), .BURST_BYTES(BURST_BYTES), .RING_BASE(RING_BASE), .RING_BYTES(SLOT_BYTES << SLOT_BITS)
  ) link (
      .clk(aclk), .rst(rst), .link_up(link_up),
      .rx_data(s_axis_link_tdata), .rx_valid(s_axis_link_tvalid), .rx_ready(s_axis_link_tready),
      .tx_data(m_axis_link_tdata), .tx_valid(m_axis_link_tvalid), .tx_ready(m_axis_link_tready),
      .reg_address(reg_address), .reg_wdata(reg_wdata), .reg_write(reg_write), .reg_rdata(reg_rdata),
      .fault(link_fault),
      .awaddr(m_axi_awaddr), .awlen(m_axi_awlen), .awvalid(m_axi_awvalid), .awready(m_axi_awready),
      .wdata(m_axi_wdata), .wlast(m_axi_wlast), .wvalid(m_axi_wvalid), .wready(m_axi_wready), .bvalid(m_axi_bvalid)
  );

  pulseframe_errors errors (
      .clk(aclk), .rst(rst),
      .write_error(m_axi_bvalid && m_axi_bresp[1]), .read_error(m_axi_rvalid && m_axi_rready && m_axi_rresp[1]),
      .reg_address(reg_address), .reg_write(reg_write), .core_rdata(core_rdata), .reg_rdata(reg_rdata),
      .port_fault(link_fault), .fault(fault)
  );

  wire [31:0] unused_gate;
  wire [2:0] unused_state;
  wire unused_scan, unused_scanning, unused_dark;

  pulseframe_core #(
      .WIDTH(WIDTH), .HEIGHT(HEIGHT), .CHANNELS(CHANNELS), .LAYOUT(LAYOUT), .STRIDE(STRIDE),
      .WORD_BYTES(WORD_BYTES), .BURST_BYTES(BURST_BYTES), .SLOT_BITS(SLOT_BITS), .RING_BASE(RING_BASE),
      .CLOCK_HZ(CLOCK_HZ), .ROW_CLOCKS(ROW_CLOCKS), .GATING(GATING), .MIN_GATE(MIN_GATE)
  ) core (
      .clk(aclk), .rst(rst),
      .reg_address(reg_address), .reg_wdata(reg_wdata), .reg_write(reg_write), .reg_rdata(core_rdata), .fault(fault),
      .araddr(m_axi_araddr), .arlen(m_axi_arlen), .arvalid(m_axi_arvalid), .arready(m_axi_arready),
      .rdata(m_axi_rdata), .rvalid(m_axi_rvalid), .rready(m_axi_rready),
      .row_tdata(m_axis_video_tdata), .row_tuser(m_axis_video_tuser), .row_tlast(m_axis_video_tlast),
      .row_tvalid(m_axis_video_tvalid), .row_tready(m_axis_video_tready),
      .row_index(row_index), .filler(filler), .blank(blank),
      .state(unused_state), .scan(unused_scan), .gate(unused_gate), .scanning(unused_scanning), .dark(unused_dark),
      .drivers_busy(1'b0), .drivers_lit(1'b0)
  );
endmodule

`default_nettype wire
