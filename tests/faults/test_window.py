from types import SimpleNamespace

from hypothesis import given, settings
from hypothesis import strategies as st

from leapmc.execution.executor import Spans
from leapmc.execution.window import Window


@settings(max_examples=30)
@given(st.integers(1, 3000), st.randoms(use_true_random=True))
def test_every_chunk_comes_once_and_in_order_whatever_the_cluster_does(chunks, random):
    window, seen = Window(Spans(0, 10 * chunks - 3, 10)), []
    while window.queue:
        window.fill(random.randint(1, 4), lambda starts, _: SimpleNamespace(status="finished", starts=starts))
        assert sum(bundle.future is not None for bundle in window.queue) < 600
        for future in window.next_futures():
            done = future.starts[: random.choice([1, 256, 256])]
            seen += done
            if not window.advance(len(done), random.choice([1e-4, 1e-2]), 100):
                break
        if random.random() < 0.1:
            window.withdraw(lambda future: future.starts.start % 20)
    assert seen == list(range(0, 10 * chunks, 10))
