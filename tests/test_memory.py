import threading

from gwcore.memory import is_remembered, remembered, remembered_property


class Waiting:
    def __init__(self, gate):
        self.gate = gate

    @remembered_property
    def value(self):
        # Passes only if two instances are in here at once.
        return self.gate.wait(10)


def test_one_objects_work_does_not_block_anothers():
    gate = threading.Barrier(2)
    first, second = Waiting(gate), Waiting(gate)
    thread = threading.Thread(target=lambda: first.value)
    thread.start()
    assert not is_remembered(second, "value")
    assert second.value in (0, 1)
    thread.join()
    assert is_remembered(first, "value") and {first.value, second.value} == {0, 1}


def test_results_are_kept_by_subject_and_arguments():
    calls = []

    @remembered
    def nothing(subject, number):
        calls.append(number)

    first, second = Waiting(None), Waiting(None)
    for subject, number in ((first, 1), (first, 1), (first, 2), (second, 1)):
        nothing(subject, number)
    assert calls == [1, 2, 1]


def test_an_override_that_calls_its_parent_keeps_its_own_value():
    class Parent:
        @remembered_property
        def size(self):
            return 1

    class Child(Parent):
        @remembered_property
        def size(self):
            return super().size + 1

    child = Child()
    assert (child.size, child.size) == (2, 2)
