"""Whatever a parser is fed, it gives a result or a clear error."""

import pytest
from fuzzing import PARSERS, feed


@pytest.mark.parametrize("kind", PARSERS)
def test_spoilt_input_is_read_or_refused(kind, tmp_path):
    parser, samples = PARSERS[kind]
    for sample in samples:
        parser(sample.encode(), tmp_path)
    assert {feed(kind, seed, tmp_path) for seed in range(300)} == {True, False}
