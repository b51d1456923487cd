from robust_planner.session.throttle import Throttle


def logged(*warnings):
    """Return the seconds of those of the warnings, each (second, text), that get through."""
    throttle = Throttle(iter(second for second, _ in warnings).__next__)
    return [second for second, text in warnings if throttle.is_news(text)]


def test_a_warning_that_goes_on_is_logged_once_a_minute_whatever_its_numbers():
    assert logged(*((t, f"it ends {20 - t / 3:.2f} m short") for t in range(130))) == [0, 60, 120]


def test_one_of_another_kind_or_after_a_pause_is_news():
    assert logged((0, "a"), (1, "b"), (2, "a"), (3, "b"), (9, "a")) == [0, 1, 9]
