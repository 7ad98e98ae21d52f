"""pulseframe_receiver_axi between cocotbext-axi's models."""

import struct
from collections.abc import Iterator

import buses
import cocotb
from buses import Host, Memory, Model, Picture, check_offers, hold_reset, stall
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiBus, AxiSlave, AxiStreamBus, AxiStreamSink, AxiStreamSource

test = cocotb.test(timeout_time=200, timeout_unit="us")


class Board(Host):
    async def start(self, dut: Model) -> None:
        dut.link_up.value = 1
        await hold_reset(dut)
        self.memory = Memory()
        slave = AxiSlave(AxiBus.from_prefix(dut, "m_axi"), dut.aclk, target=self.memory)
        self.writes, self.reads = slave.write_if, slave.read_if
        self.requests = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis_link"), dut.aclk)
        self.replies = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis_link"), dut.aclk)
        self.video = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis_video"), dut.aclk)
        payloads = {"m_axi_aw": "addr len", "m_axi_w": "data last", "m_axi_ar": "addr len"}
        check_offers(dut, payloads | {"m_axis_link_t": "data", "m_axis_video_t": "data user last"})
        dut.aresetn.value = 1
        await self.enable()

    async def message(self, kind: bytes, address: int, length: int, payload: bytes = b"") -> None:
        await self.requests.send(b"PFL" + kind + struct.pack("<IQ", length, address) + payload)

    async def read(self, address: int) -> int:
        await self.message(b"R", address, 4)
        reply = b""
        while len(reply) < 20:
            reply += bytes(await self.replies.read())
        assert reply[:16] == b"PFLD" + struct.pack("<IQ", 4, address)
        return int.from_bytes(reply[16:], "little")

    async def write(self, address: int, *words: int) -> None:
        await self.message(b"W", address, 4 * len(words), struct.pack(f"<{len(words)}I", *words))

    async def store(self, address: int, data: bytes) -> None:
        await self.message(b"M", address, len(data), data)

    def scanned(self) -> Picture:
        picture = []
        for y in range(self.height):
            row = self.video.recv_nowait(compact=False)
            assert row.tuser[:: self.word] == [y == 0] + [0] * (len(row.tdata) // self.word - 1)
            size = len(row.tdata) // self.parts
            parts = [int.from_bytes(row.tdata[n * size :][:size], "little") for n in range(self.parts)]
            picture.append([part % 2**self.part_bits for part in parts])
        return picture

    async def check_planes(self, count: int) -> None:
        """Plays so many planes, and compares what the row drivers get."""
        sent = [await self.send() for _ in range(count)]
        await self.finish()
        assert [self.scanned() for _ in sent] == sent and self.video.empty()
        assert await self.read(buses.ERRORS) == 0


async def started(dut: Model) -> Board:
    board = Board()
    await board.start(dut)
    return board


@test
async def planes_arrive_while_every_channel_stalls_at_random(dut: Model) -> None:
    board = await started(dut)
    stall(0.3, board.requests, board.replies, board.video)
    stall(0.6, board.writes.aw_channel, board.writes.w_channel, board.writes.b_channel)
    stall(0.5, board.reads.ar_channel, board.reads.r_channel)
    await board.check_planes(4)


@test
async def a_slave_may_wait_for_both_valids(dut: Model) -> None:
    board = await started(dut)
    board.writes.aw_channel.set_pause_generator(
        iter(lambda: not (dut.m_axi_awvalid.value and dut.m_axi_wvalid.value), None)
    )
    board.writes.w_channel.set_pause_generator(iter(lambda: bool(dut.m_axi_awvalid.value), None))
    await board.check_planes(1)


@test
async def a_slave_may_take_all_the_data_before_the_address(dut: Model) -> None:
    board = await started(dut)

    def until_the_last_word() -> Iterator[bool]:
        while True:
            while not (dut.m_axi_wvalid.value and dut.m_axi_wready.value and dut.m_axi_wlast.value):
                yield True
            yield from [True] * 3
            while dut.m_axi_awvalid.value:
                yield False

    board.writes.w_channel.queue_occupancy_limit = -1
    board.writes.aw_channel.set_pause_generator(until_the_last_word())
    await board.check_planes(1)


@test
async def a_burst_is_completed_when_the_host_leaves_in_it(dut: Model) -> None:
    board = await started(dut)
    stall(0.6, board.writes.aw_channel, board.writes.w_channel)
    await board.message(b"M", board.base, 64, bytes(5))
    await board.requests.wait()
    dut.link_up.value = 0
    await RisingEdge(dut.m_axi_bvalid)
    await ClockCycles(dut.aclk, 2)
    dut.link_up.value = 1
    await board.check_planes(1)


@test
async def error_responses_are_counted_and_reported_as_a_fault(dut: Model) -> None:
    async def counters() -> list[int]:
        return [await board.read(at) for at in [buses.WRITE_ERRORS, buses.READ_ERRORS, buses.FAULT]]

    board = await started(dut)
    await board.send()
    assert await counters() == [0, 0, 0]
    # Three words of the second slot, of which two are in one burst.
    board.memory.broken = {board.base + 4096 + at for at in [0, 4, 64]}
    await board.send()
    assert await counters() == [2, 0, buses.MEMORY_FAULT]

    board.memory.bytes.update({at: 0 for at in range(board.base + 4096, board.base + 8192)})
    stall(0.7, board.video)
    await board.finish()
    assert await counters() == [2, 3, buses.MEMORY_FAULT]
