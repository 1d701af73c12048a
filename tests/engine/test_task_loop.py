from concurrent.futures import Future

from polarbench.engine.workers import in_order


def test_results_come_in_order_and_the_rest_are_cancelled():
    futures = [Future() for _ in range(5)]
    waiting, finishing = iter(futures), iter([2, 1, 0])

    def finish_one():
        index = next(finishing)
        futures[index].set_result(index)

    def submit_next(pending):
        return next(waiting, None) if len(pending) < 3 else None

    results = in_order(submit_next, finish_one, poll=0)
    assert [next(results), next(results)] == [0, 1]
    results.close()
    assert [each.cancelled() for each in futures] == [False, False, False, True, False]
    assert list(waiting) == futures[4:]
