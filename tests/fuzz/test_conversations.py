"""The fuzzer's checks on seeded random input, which needs no atheris."""

import random

import pytest

from tests.fuzz.harness import converse


@pytest.mark.parametrize("seed", range(8))
def test_a_random_conversation(tmp_path, seed):
    converse(random.Random(seed).randbytes(4_000), tmp_path)
