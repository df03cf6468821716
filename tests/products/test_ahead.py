import threading
from contextlib import closing
from contextvars import ContextVar

import pytest

from drift_cloud.products.ahead import ahead


def test_the_next_item_and_no_more_is_made_while_this_one_is_used():
    begun = [threading.Event() for _ in range(4)]
    with closing(ahead(lambda number: begun[number].set() or number**2, range(4))) as squares:
        assert next(squares) == 0
        assert begun[1].wait(10)
    assert not begun[2].is_set()
    assert not any(thread.name.startswith("ahead") for thread in threading.enumerate())


def test_a_longer_lead_makes_so_many_more():
    begun = [threading.Event() for _ in range(6)]
    with closing(ahead(lambda number: begun[number].set(), range(6), lead=3)) as results:
        next(results)
        assert begun[3].wait(10)
    assert not begun[4].is_set()


def test_results_keep_their_order_and_the_callers_context():
    factor = ContextVar("factor")
    factor.set(3)
    assert list(ahead(lambda number: number * factor.get(), range(4))) == [0, 3, 6, 9]
    assert list(ahead(str, [])) == []


def test_an_error_comes_in_its_place_and_ends_the_work():
    asked = []
    results = ahead(lambda number: asked.append(number) or 6 // number, [3, 0, 2], lead=2)
    assert next(results) == 2
    with pytest.raises(ZeroDivisionError):
        next(results)
    assert asked == [3, 0]
