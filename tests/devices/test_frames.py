import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.devices.frames import Frame, FrameReader, decode, encode


def bitwise_crc(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ 0x1021 if crc & 0x8000 else crc << 1) & 0xFFFF
    return crc


def framed(body):
    return b"%s*%04X" % (body, bitwise_crc(body))


def test_the_checksum_is_ccitt_false():
    assert bitwise_crc(b"123456789") == 0x29B1  # the algorithm's published check value
    assert encode(7, "MOVE grasp") == framed(b"7 MOVE grasp") + b"\n"


def test_no_single_flipped_bit_passes():
    line = encode(200, "OK moving")[:-1]
    assert decode(line) == Frame(200, "OK moving")
    for index in range(len(line)):
        for bit in range(8):
            assert (
                decode(line[:index] + bytes([line[index] ^ 1 << bit]) + line[index + 1 :]) is None
            )


@pytest.mark.parametrize(
    "body", [b"256 PING", b"-1 PING", b"PING", b"1 ", b"1 \xe9", b"1 " + b"A" * 57]
)
def test_a_bad_frame_with_a_good_checksum_is_ignored(body):
    assert decode(framed(body)) is None


def test_64_bytes_and_println_line_ends_are_read():
    assert FrameReader().feed(framed(b"1 " + b"A" * 56) + b"\n") == [Frame(1, "A" * 56)]
    assert FrameReader().feed(framed(b"1 OK idle") + b"\r\n") == [Frame(1, "OK idle")]


@given(st.binary(max_size=300), st.integers(1, 40))
def test_frames_are_found_after_noise_however_the_bytes_are_cut(noise, size):
    data = noise + b"\n" + encode(1, "OK idle") + b"x" * 200 + encode(2, "OK") + encode(3, "ERR no")
    reader = FrameReader()
    found = [f for at in range(0, len(data), size) for f in reader.feed(data[at : at + size])]
    assert found == [Frame(1, "OK idle"), Frame(3, "ERR no")]
