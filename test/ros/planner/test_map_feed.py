from stitcher_ros.ros.planner.map_feed import Echoes


def test_a_cloud_is_new_once_however_many_subscriptions_hear_it_and_however_late():
    echoes = Echoes()
    heard = [(b"one", 2), (b"one", 1), (b"two", 2), (b"one", 0), (b"two", 1)]
    assert [data for data, subscription in heard if echoes.is_new(data, subscription)] == [b"one", b"two"]


def test_a_cloud_that_is_published_again_is_new_again():
    echoes = Echoes()
    heard = [(data, subscription) for data in (b"one", b"two", b"one") for subscription in range(3)]
    assert [data for data, number in heard if echoes.is_new(data, number)] == [b"one", b"two", b"one"]


def test_an_old_cloud_that_comes_late_does_not_stay_in_place_of_the_newest():
    echoes = Echoes()
    heard = [(b"new", 0), (b"old", 1), (b"new", 1), (b"old", 2), (b"new", 2)]  # The first lost the old one.
    assert [data for data, number in heard if echoes.is_new(data, number)][-1] == b"new"
