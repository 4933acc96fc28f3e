"""The fuzzers' checks on seeded random input, which needs no atheris."""

import random

import pytest

from tests.fuzz import frames
from tests.fuzz.conversations import converse


@pytest.mark.parametrize("seed", range(8))
def test_a_random_conversation(tmp_path, seed):
    converse(random.Random(seed).randbytes(4_000), tmp_path)


def test_random_splices():
    chance = random.Random(0)
    for _ in range(1_000):
        frames.fuzz_one(chance.randbytes(4) + bytes(chance.choices(b"0159=.-Y\x01\xff", k=chance.randrange(6))))
