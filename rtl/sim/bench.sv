// The receiver with a memory that stalls at random, and row drivers that write down what they get.
//
//   +rows=FILE    a line for each plane: `plane` or `filler`, its clock, and its words in hex;
//                 and `blank` with its clock whenever the panel goes dark
//   +light=FILE   a line for each edge of the `blank` port: `on` or `off`, and its clock
//   +stalls=N     each handshake is held back on N clocks in 100
//   +memh=FILE    the memory's first contents
`default_nettype none

module bench #(
    parameter WIDTH = 320,
    parameter HEIGHT = 240,
    parameter CHANNELS = 1,
    parameter LAYOUT = 1,
    parameter STRIDE = 40,
    parameter WORD_BYTES = 4,
    parameter BURST_BYTES = 64,
    parameter SLOT_BITS = 8,
    parameter RING_BASE = 0,
    parameter CLOCK_HZ = 20_000_000,
    parameter ROW_CLOCKS = 20,
    parameter GATING = 1
) (
    input  wire       clk,
    input  wire       rst,
    input  wire       link_up,
    input  wire [7:0] rx_data,
    input  wire       rx_valid,
    output wire       rx_ready,
    output wire [7:0] tx_data,
    output wire       tx_valid
);
  localparam WORDS = ((STRIDE * HEIGHT * CHANNELS + 4096) << SLOT_BITS) / WORD_BYTES;

  wire [31:0] awaddr, araddr;
  wire [7:0] awlen, arlen;
  wire [8*WORD_BYTES-1:0] wdata, rdata, row_tdata;
  wire [15:0] row_index;
  wire awvalid, awready, wlast, wvalid, wready, arvalid, arready, rready;
  wire row_tuser, row_tlast, row_tvalid, filler, blank;
  logic bvalid, rvalid, row_tready;
  int write_at, write_left, read_at, read_left;

  // The bench has no use for the signals that never change.
  /* verilator lint_off PINMISSING */
  pulseframe_receiver_axi #(
      .WIDTH(WIDTH), .HEIGHT(HEIGHT), .CHANNELS(CHANNELS), .LAYOUT(LAYOUT), .STRIDE(STRIDE),
      .WORD_BYTES(WORD_BYTES), .BURST_BYTES(BURST_BYTES), .SLOT_BITS(SLOT_BITS),
      .RING_BASE(RING_BASE), .CLOCK_HZ(CLOCK_HZ), .ROW_CLOCKS(ROW_CLOCKS), .GATING(GATING)
  ) receiver (
      .aclk(clk), .aresetn(!rst), .link_up,
      .s_axis_link_tdata(rx_data), .s_axis_link_tvalid(rx_valid), .s_axis_link_tready(rx_ready),
      .m_axis_link_tdata(tx_data), .m_axis_link_tvalid(tx_valid), .m_axis_link_tready(1'b1),
      .m_axi_awaddr(awaddr), .m_axi_awlen(awlen), .m_axi_awvalid(awvalid), .m_axi_awready(awready),
      .m_axi_wdata(wdata), .m_axi_wlast(wlast), .m_axi_wvalid(wvalid), .m_axi_wready(wready),
      .m_axi_bid(1'b0), .m_axi_bresp(2'b00), .m_axi_bvalid(bvalid),
      .m_axi_araddr(araddr), .m_axi_arlen(arlen), .m_axi_arvalid(arvalid), .m_axi_arready(arready),
      .m_axi_rid(1'b0), .m_axi_rdata(rdata), .m_axi_rresp(2'b00), .m_axi_rlast(read_left == 1),
      .m_axi_rvalid(rvalid), .m_axi_rready(rready),
      .m_axis_video_tdata(row_tdata), .m_axis_video_tuser(row_tuser), .m_axis_video_tlast(row_tlast),
      .m_axis_video_tvalid(row_tvalid), .m_axis_video_tready(row_tready), .row_index, .filler, .blank
  );
  /* verilator lint_on PINMISSING */

  logic [8*WORD_BYTES-1:0] memory[WORDS];
  int stalls, rows, light;
  string path;
  initial begin
    if ($value$plusargs("stalls=%d", stalls) == 0) stalls = 0;
    if ($value$plusargs("memh=%s", path) != 0) $readmemh(path, memory);
    if ($value$plusargs("rows=%s", path) == 0) path = "/dev/null";
    rows = $fopen(path, "w");
    if ($value$plusargs("light=%s", path) == 0) path = "/dev/null";
    light = $fopen(path, "w");
  end

  // Now and then the memory also stops altogether, as for a refresh.
  int refresh;
  function automatic logic goes();
    return refresh == 0 && $urandom % 100 >= stalls;
  endfunction

  // The index of a burst's first word, if the burst keeps the rules.
  function automatic int first_word(logic [31:0] address, logic [7:0] length);
    int bytes = (int'(length) + 1) * WORD_BYTES;
    if (address % WORD_BYTES != 0 || bytes > BURST_BYTES || address % 4096 + bytes > 4096)
      $fatal(1, "an illegal burst of %0d bytes at %h", bytes, address);
    if ((address - RING_BASE) / WORD_BYTES >= WORDS) $fatal(1, "a burst at %h is outside the memory", address);
    return (address - RING_BASE) / WORD_BYTES;
  endfunction

  logic aw_goes, w_goes, ar_goes, unacknowledged;
  assign awready = aw_goes && write_left == 0;
  assign wready = w_goes && write_left != 0;
  assign arready = ar_goes && read_left == 0;
  assign rdata = memory[read_at];

  always @(posedge clk) begin
    refresh <= refresh != 0 ? refresh - 1 : $urandom % 100_000 < stalls ? $urandom % 500 : 0;
    {aw_goes, w_goes, ar_goes, row_tready} <= {goes(), goes(), goes(), goes()};

    if (awvalid && awready) {write_at, write_left} <= {first_word(awaddr, awlen), int'(awlen) + 32'd1};
    if (wvalid && wready) begin
      if (wlast != (write_left == 1)) $fatal(1, "wlast is not on the last beat");
      memory[write_at] <= wdata;
      {write_at, write_left, unacknowledged} <= {write_at + 32'd1, write_left - 32'd1, wlast};
    end
    bvalid <= 0;
    if (unacknowledged && goes()) {bvalid, unacknowledged} <= 2'b10;

    if (arvalid && arready) {read_at, read_left} <= {first_word(araddr, arlen), int'(arlen) + 32'd1};
    if (rvalid && rready) {read_at, read_left, rvalid} <= {read_at + 32'd1, read_left - 32'd1, read_left > 1 && goes()};
    else if (read_left != 0 && goes()) rvalid <= 1;
  end

  longint clock, row_started, plane_due;
  int row;
  logic within_row, was_scanning, was_blank = 1, was_dark = 1;
  wire dark = GATING != 0 ? receiver.core.dark : blank;
  always @(posedge clk) begin
    {clock, was_scanning} <= {clock + 64'd1, receiver.core.scanning};
    {was_blank, was_dark} <= {blank || rst, dark};
    if (!rst && blank && !was_blank) $fwrite(light, "off %0d\n", clock);
    if (!rst && !blank && was_blank) $fwrite(light, "on %0d\n", clock);
    if (receiver.core.scanning && !was_scanning) plane_due <= clock;
    if (dark && !was_dark && !rst && !receiver.core.scanning) begin
      $fwrite(rows, "blank %0d\n", clock);
      $fflush(rows);
    end
    if (row_tvalid && row_tready) begin
      if (row_tuser != (row == 0 && !within_row) || int'(row_index) != row) $fatal(1, "row %0d is mislabelled", row);
      if (!within_row && clock - row_started < longint'(ROW_CLOCKS)) $fatal(1, "row %0d comes too soon", row);
      if (!within_row) row_started <= clock;
      if (row_tuser && filler) $fwrite(rows, "filler %0d", plane_due);
      if (row_tuser && !filler) $fwrite(rows, "plane %0d", plane_due);
      $fwrite(rows, " %h", row_tdata);
      if (row_tlast && row == HEIGHT - 1) $fwrite(rows, "\n");
      within_row <= !row_tlast;
      if (row_tlast) row <= (row + 1) % HEIGHT;
    end
  end

  final begin
    $fclose(rows);
    $fclose(light);
  end
endmodule

`default_nettype wire
